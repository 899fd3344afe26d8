# yaml-language-server: $schema=scenario.schema.json
# `blackhole` lets connect hang, as a dead VPN would.
# Expected: a second attempt within 3 s of the first.
name: blackhole
title: The primary drops every packet
failover: either
primary: [blackhole, ok]
secondary: ok
