# yaml-language-server: $schema=../scenario.schema.json
# Many HTTP libraries follow a 302 with a GET, which has no report, and take its answer for a success.
# Expected: the GMLC does not follow the redirect.
name: redirect-302
title: The primary redirects with 302
primary: [{status: 302, headers: {Location: /moved}}, ok]
