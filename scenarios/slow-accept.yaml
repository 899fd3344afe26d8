# yaml-language-server: $schema=scenario.schema.json
# `slow-accept` delays connect itself. The report then gets its 200 in time.
# Expected: delivery, on this attempt or, with a short connect timeout, on a second.
name: slow-accept
title: The primary is slow to accept
failover: either
primary: [{slow-accept: 1500ms}, ok]
secondary: ok
