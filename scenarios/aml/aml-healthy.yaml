# yaml-language-server: $schema=../scenario.schema.json
# Expected: the message is accepted at the first try.
name: aml-healthy
title: "AML: both links healthy"
service: aml
primary: ok
secondary: ok
