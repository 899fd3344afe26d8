# yaml-language-server: $schema=../scenario.schema.json
# A proxy does this when its back end dies in the middle of an answer.
# Expected: the GMLC makes a second attempt within 3 s of the first.
name: partial-body-close
title: The primary answers 503, and closes the connection in the middle of the body
primary: [{status: 503, partial-body: close}, ok]
