# yaml-language-server: $schema=../scenario.schema.json
# Expected: the sender does not wait for it, and uses the secondary link.
name: aml-blackhole
title: "AML: connecting to the primary link hangs"
service: aml
primary: blackhole
secondary: ok
