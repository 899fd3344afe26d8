# yaml-language-server: $schema=scenario.schema.json
# A list is what one call's 1st, 2nd... attempt at that server meets. Each call starts it again.
# Expected: a second attempt, at the primary again, within 3 s.
name: fig10-connection-failure-alternate
title: "Figure 10: connection failure to the primary, alternate failover"
failover: alternate
primary: [refuse, ok]
secondary: ok
