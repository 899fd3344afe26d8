# yaml-language-server: $schema=scenario.schema.json
# `silent` reads the report and never sends a byte.
# Expected: the GMLC waits 3 s, then tries the secondary.
name: fig13-timeout
title: "Figure 13: timeout from the primary"
failover: recommended
primary: silent
secondary: ok
