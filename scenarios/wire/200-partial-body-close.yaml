# yaml-language-server: $schema=../scenario.schema.json
# Expected: the GMLC stops, or makes a second attempt within 3 s of the first.
name: 200-partial-body-close
title: The primary answers 200, and closes the connection in the middle of the body
primary: [{status: 200, partial-body: close}, ok]
