# yaml-language-server: $schema=../scenario.schema.json
# Expected: with --https, the sender sends it nothing, and uses the secondary link.
name: aml-tls-wrong-host
title: "AML: the primary link's certificate is another host's"
service: aml
primary: {tls: wrong-host}
secondary: ok
