# yaml-language-server: $schema=scenario.schema.json
# `then` says what follows a slow accept. Separate connect and read timers add up to 5 s here.
# Expected: a second attempt within 3 s of the first.
name: slow-accept-then-silent
title: A slow accept, then silence
failover: either
primary: [{slow-accept: 2s, then: silent}, ok]
secondary: ok
