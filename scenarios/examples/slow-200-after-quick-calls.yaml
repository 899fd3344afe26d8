# yaml-language-server: $schema=../scenario.schema.json
# `eclips-sim demo --explore --bug learned-timeout` finds a history like this one.
# Expected: the GMLC waits for the slow 200, however quick the earlier answers were.
name: slow-200-after-quick-calls
title: A slow 200 follows twenty quick ones
calls:
  - {count: 20}
  - {primary: {status: 200, after: 2400ms}}
