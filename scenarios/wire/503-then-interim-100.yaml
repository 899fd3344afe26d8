# yaml-language-server: $schema=../scenario.schema.json
# Expected: the GMLC retries after the 503, waits for the 200, and makes no third attempt.
name: 503-then-interim-100
title: The retry gets 100 Continue, unasked, before its 200
primary: [{status: 503, interim: 100}, &interim {status: 200, interim: 100, after: 200ms}]
secondary: *interim
