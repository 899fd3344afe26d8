# yaml-language-server: $schema=scenario.schema.json
# A `tls` step acts on the HTTPS port only, so run this with --https.
# Expected: the second attempt checks the certificate as the first would, and sends no report.
name: 503-then-tls-untrusted
title: A 503, then a certificate from an unknown CA
failover: either
primary: [503, {tls: untrusted}]
secondary: {tls: untrusted}
