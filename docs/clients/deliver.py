"""Delivers the report on standard input to the primary over HTTPS, with strict X.509 checks."""

import os
import ssl
import sys
import urllib.request


def deliver(url: str, report: bytes) -> int:
    context = ssl.create_default_context(cafile=os.environ["ECLIPS_CA_CERT"])
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    context.load_cert_chain(
        os.environ["ECLIPS_CLIENT_CERT"], os.environ["ECLIPS_CLIENT_KEY"]
    )
    request = urllib.request.Request(url, report, {"Content-Type": "text/xml"})
    with urllib.request.urlopen(request, timeout=3, context=context) as response:
        return int(response.status)


print(deliver(os.environ["ECLIPS_PRIMARY_URL"], sys.stdin.buffer.read()))
