# yaml-language-server: $schema=scenario.schema.json
# The 200 is due after the 3 s limit, so the first attempt has failed by then.
# Expected: a second attempt within 3 s of the first.
name: late-200
title: A 200 that comes too late
failover: either
primary: [{status: 200, after: 4s}, ok]
secondary: ok
