# yaml-language-server: $schema=../scenario.schema.json
# People do ring 000 again, and 3.3.1 asks for a location report for each call.
# Expected: the GMLC reports every call, whether or not the one before it was delivered.
name: caller-rings-again
title: One caller rings three times
calls:
  - {}
  - {caller: same, primary: 503, secondary: 503}
  - {caller: same}
