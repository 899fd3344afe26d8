# yaml-language-server: $schema=scenario.schema.json
# Only a second failure can show a third attempt, or a session held too long.
# Expected: two attempts and no more, both over within 6 s (Table 8).
name: both-close
title: Both servers close without answering
failover: either
primary: close
secondary: close
