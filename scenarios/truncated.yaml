# yaml-language-server: $schema=scenario.schema.json
# `truncated` stops in the middle of the status line, then closes.
# Expected: a second attempt within 3 s of the first.
name: truncated
title: The primary's answer breaks off
failover: either
primary: [truncated, ok]
secondary: ok
