# yaml-language-server: $schema=scenario.schema.json
# A `tls` step acts on the HTTPS port only, so run this with --https.
# Expected: a second attempt within 3 s of the first.
name: tls-alert
title: The primary ends the handshake with an alert
failover: either
primary: [{tls: alert}, ok]
secondary: ok
