# yaml-language-server: $schema=../scenario.schema.json
# Expected: the GMLC stops, or makes a second attempt within 3 s of the first. It does not wait past 6 s.
name: 200-partial-body-stall
title: The primary answers 200, and stalls in the middle of the body
primary: [{status: 200, partial-body: stall}, ok]
