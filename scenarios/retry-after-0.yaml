# yaml-language-server: $schema=scenario.schema.json
# Some HTTP libraries repeat such a request by themselves, which adds attempts.
# Expected: two attempts and no more.
name: retry-after-0
title: Both servers answer 503, Retry-After 0
failover: either
primary: {status: 503, headers: {Retry-After: 0}}
secondary: {status: 503, headers: {Retry-After: 0}}
