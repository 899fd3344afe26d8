# yaml-language-server: $schema=../scenario.schema.json
# Certificates are renewed (Table 10), with a new key from the same CA. This needs --https.
# Expected: the GMLC accepts the new certificates.
name: renewed-certificates
title: Each server's certificate is renewed
calls:
  # Two calls show the GMLC each server's first certificate, wherever it starts.
  - {secondary: 503}
  - {primary: 503}
  - {primary: {tls: renewed}, secondary: 503}
  - {primary: 503, secondary: {tls: renewed}}
