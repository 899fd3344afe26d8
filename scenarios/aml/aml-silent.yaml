# yaml-language-server: $schema=../scenario.schema.json
# Expected: the sender times the message out, though enquire_link is answered, and tries the secondary link.
name: aml-silent
title: "AML: the primary link never answers the message"
service: aml
primary: silent
secondary: ok
