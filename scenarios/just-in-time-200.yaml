# yaml-language-server: $schema=scenario.schema.json
# Half a second inside the limit, which a timeout of a little under 3 s does not reach.
# Expected: the GMLC waits for it, and does not retry.
name: just-in-time-200
title: A 200 after 2.5 s
failover: either
primary: {status: 200, after: 2500ms}
secondary: ok
