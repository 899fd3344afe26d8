# yaml-language-server: $schema=../scenario.schema.json
# Expected: the sender notices, and uses the secondary link.
name: aml-dead
title: "AML: the primary link is dead, but stays open"
service: aml
primary: dead
secondary: ok
