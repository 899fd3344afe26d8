# yaml-language-server: $schema=../scenario.schema.json
# Some HTTP libraries connect again by themselves if they could not write the request.
# Expected: the GMLC makes two attempts, and no more.
name: both-reset-on-accept
title: Both servers accept the connection, and reset it at once
primary: reset-on-accept
secondary: reset-on-accept
