# yaml-language-server: $schema=../scenario.schema.json
# Some HTTP libraries stop their timer once the headers have come.
# Expected: the GMLC makes a second attempt within 3 s of the first.
name: partial-body-stall
title: The primary answers 503, and stalls in the middle of the body
primary: [{status: 503, partial-body: stall}, ok]
