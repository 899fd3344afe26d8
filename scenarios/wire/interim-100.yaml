# yaml-language-server: $schema=../scenario.schema.json
# A client must accept a 1xx that it did not ask for, and wait for the answer (RFC 9110, 15.2).
# Expected: the GMLC makes one attempt.
name: interim-100
title: The primary sends 100 Continue, unasked, before its 200
primary: {status: 200, interim: 100, after: 200ms}
