"""A GMLC for the recommended process that keeps its connections, and never checks them.

It delivers each report that is written to the named pipe in its argument.
"""

import http.client
import os
import ssl
import sys
from pathlib import Path
from urllib.parse import urlsplit


def connection(variable: str) -> http.client.HTTPConnection:
    url = urlsplit(os.environ[variable])
    if url.scheme == "http":
        return http.client.HTTPConnection(url.netloc, timeout=3)
    context = ssl.create_default_context(cafile=os.environ["ECLIPS_CA_CERT"])
    context.load_cert_chain(
        os.environ["ECLIPS_CLIENT_CERT"], os.environ["ECLIPS_CLIENT_KEY"]
    )
    return http.client.HTTPSConnection(url.netloc, timeout=3, context=context)


def attempt(server: http.client.HTTPConnection, report: bytes) -> bool:
    try:
        server.request("POST", "/", report, {"Content-Type": "text/xml"})
        answer = server.getresponse()
        answer.read()
    except (OSError, http.client.HTTPException):
        server.close()
        return False
    return answer.status == 200


def main() -> None:
    primary = connection("ECLIPS_PRIMARY_URL")
    secondary = connection("ECLIPS_SECONDARY_URL")
    pipe = Path(sys.argv[1])
    os.mkfifo(pipe)
    while True:
        report = pipe.read_bytes()
        if report and not attempt(primary, report):
            attempt(secondary, report)


main()
