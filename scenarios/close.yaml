# yaml-language-server: $schema=scenario.schema.json
# `close` reads the report, then sends FIN: the GMLC gets end of file.
# Expected: a second attempt within 3 s of the first.
name: close
title: The primary closes without answering
failover: either
primary: [close, ok]
secondary: ok
