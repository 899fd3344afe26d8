# yaml-language-server: $schema=../scenario.schema.json
# A load balancer does this when it has no back end. The GMLC may find out as it writes, or as it reads.
# Expected: the GMLC makes a second attempt within 3 s of the first.
name: reset-on-accept
title: The primary accepts the connection, and resets it at once
primary: [reset-on-accept, ok]
