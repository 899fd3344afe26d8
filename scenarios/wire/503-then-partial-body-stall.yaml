# yaml-language-server: $schema=../scenario.schema.json
# Expected: the GMLC gives its second attempt 3 s at most, and makes no third.
name: 503-then-partial-body-stall
title: The retry gets a 503 whose body stalls
primary: [503, &stall {status: 503, partial-body: stall}]
secondary: *stall
