# yaml-language-server: $schema=scenario.schema.json
# `drip` sends a 200 one byte at a time. A timer that restarts on each byte never fires.
# Expected: a second attempt within 3 s of the first.
name: drip
title: The primary drips its answer
failover: either
primary: [{drip: 400ms}, ok]
secondary: ok
