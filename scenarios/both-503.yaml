# yaml-language-server: $schema=scenario.schema.json
# Only a second failure can show a third attempt, or a session held too long.
# Expected: two attempts and no more, both over within 6 s (Table 8).
name: both-503
title: Both servers answer 503
failover: either
primary: 503
secondary: 503
