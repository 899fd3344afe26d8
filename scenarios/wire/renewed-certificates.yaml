# yaml-language-server: $schema=../scenario.schema.json
# Certificates are renewed (Table 10), with a new key from the same CA. This needs --https.
# Expected: the GMLC accepts the new certificates.
name: renewed-certificates
title: Each server's certificate is renewed
calls:
  # These show the GMLC each server's first certificate. There are two calls in each group, because a
  # GMLC may start at the servers in turn.
  - {count: 2, secondary: 503}
  - {count: 2, primary: 503}
  - {count: 2, primary: {tls: renewed}, secondary: 503}
  - {count: 2, primary: 503, secondary: {tls: renewed}}
