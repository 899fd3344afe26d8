# yaml-language-server: $schema=scenario.schema.json
# The second attempt has 3 s of its own (Table 8), at whichever server it is made.
# Expected: a second attempt, which waits for its 200.
name: 503-then-slow-200
title: A 503, then a slow but timely 200
failover: either
primary: [503, {status: 200, after: 2500ms}]
secondary: {status: 200, after: 2500ms}
