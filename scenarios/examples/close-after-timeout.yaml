# yaml-language-server: $schema=../scenario.schema.json
# `eclips-sim demo --explore` finds a history like this one.
# Expected: the secondary takes both calls.
name: close-after-timeout
title: The primary stays silent, and then closes the next call's connection
calls:
  - {primary: silent}
  - {primary: close}
