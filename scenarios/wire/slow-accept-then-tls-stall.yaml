# yaml-language-server: $schema=../scenario.schema.json
# A deadline that passes during the handshake makes some HTTP libraries leak the socket. This needs --https.
# Expected: the GMLC makes a second attempt within 3 s of the first, and closes the first connection.
name: slow-accept-then-tls-stall
title: The primary is slow to accept the connection, and stalls the TLS handshake
primary: [{slow-accept: 1s, then: {tls: stall}}, ok]
