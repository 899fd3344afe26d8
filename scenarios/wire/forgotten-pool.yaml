# yaml-language-server: $schema=../scenario.schema.json
# Calls that overlap leave several connections to one server in the pool, and a firewall forgets them all.
# Expected: a GMLC that retries at the same server opens a new connection, and so delivers the last call.
name: forgotten-pool
title: A firewall forgets several idle connections to the same server
calls:
  - count: 3
    every: 0s
    primary: &forgetful {status: 200, after: 300ms, forget-after: 500ms}
    secondary: *forgetful
  - {after: 800ms}
