# yaml-language-server: $schema=../scenario.schema.json
# A firewall or VPN that restarts, or drops an idle flow, tells neither end. Both servers stay healthy.
# Expected: the GMLC opens a new connection for its retry, and so delivers the last call.
name: forgotten-connections
title: A firewall forgets the idle connections to both servers
calls:
  # These calls leave a connection open to each server, wherever the GMLC starts.
  - count: 2
    primary: &forgetful {status: 200, forget-after: 1s}
    secondary: &busy {status: 503, forget-after: 1s}
  - {count: 2, primary: *busy, secondary: *forgetful}
  - {after: 1500ms}
