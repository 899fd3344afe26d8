# yaml-language-server: $schema=scenario.schema.json
# A `tls` step acts on the HTTPS port only, so run this with --https.
# Expected: a second attempt within 3 s of the first.
name: tls-stall
title: The primary stalls the handshake
failover: either
primary: [{tls: stall}, ok]
secondary: ok
