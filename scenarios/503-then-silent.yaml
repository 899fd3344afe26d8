# yaml-language-server: $schema=scenario.schema.json
# The first attempt uses almost none of the 6 s, and the second may not use the rest.
# Expected: a second attempt that gives up after 3 s, and no third.
name: 503-then-silent
title: A 503, then silence
failover: either
primary: [503, silent]
secondary: silent
