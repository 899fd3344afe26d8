# yaml-language-server: $schema=scenario.schema.json
# Only a second failure can show a third attempt, or a session held too long.
# Expected: two attempts and no more, both over within 6 s (Table 8).
name: both-blackhole
title: Both servers drop every packet
failover: either
primary: blackhole
secondary: blackhole
