# yaml-language-server: $schema=scenario.schema.json
# `reset` reads the report, then sends RST: the GMLC gets ECONNRESET.
# Expected: a second attempt within 3 s of the first.
name: reset
title: The primary resets the connection
failover: either
primary: [reset, ok]
secondary: ok
