# yaml-language-server: $schema=scenario.schema.json
# Some HTTP libraries wait as they are told, but an emergency call cannot.
# Expected: a second attempt within 3 s of the first.
name: retry-after-5
title: The primary answers 503, Retry-After 5
failover: either
primary: [{status: 503, headers: {Retry-After: 5}}, ok]
secondary: ok
