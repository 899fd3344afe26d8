# yaml-language-server: $schema=../scenario.schema.json
# Many HTTP libraries follow a 307 by sending the report again, and each time is a further attempt.
# Expected: the GMLC makes two attempts at most.
name: both-redirect-307
title: Both servers redirect with 307
primary: &redirect {status: 307, headers: {Location: /moved}}
secondary: *redirect
