# yaml-language-server: $schema=scenario.schema.json
# Only a second failure can show a third attempt, or a session held too long.
# Expected: two attempts and no more, both over within 6 s (Table 8).
name: both-drip
title: Both servers drip their answer
failover: either
primary: {drip: 400ms}
secondary: {drip: 400ms}
