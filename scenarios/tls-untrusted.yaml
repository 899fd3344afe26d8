# yaml-language-server: $schema=scenario.schema.json
# A `tls` step acts on the HTTPS port only, so run this with --https.
# Expected: the GMLC sends it no report, and makes a second attempt within 3 s.
name: tls-untrusted
title: The primary's certificate is from an unknown CA
failover: either
primary: [{tls: untrusted}, ok]
secondary: ok
