# yaml-language-server: $schema=../scenario.schema.json
# Expected: the sender may stop, or try the secondary link.
name: aml-permanent
title: "AML: the primary link turns the message down for good"
service: aml
primary: {smpp: permanent}
secondary: ok
