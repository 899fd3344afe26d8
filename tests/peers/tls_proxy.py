"""A reverse proxy that serves a loopback port over TLS, under a path.

Usage: tls_proxy.py CERTIFICATE KEY PATH PORT. It prints the port that it listens on.
"""

import http.client
import http.server
import ssl
import sys

CERTIFICATE, KEY, PREFIX, UPSTREAM_PORT = sys.argv[1:]


class Proxy(http.server.BaseHTTPRequestHandler):
    def forward(self) -> None:
        if not self.path.startswith(PREFIX + "/"):
            self.send_error(404)
            return
        body = self.rfile.read(int(self.headers.get("Content-Length", "0")))
        upstream = http.client.HTTPConnection(
            "127.0.0.1", int(UPSTREAM_PORT), timeout=30
        )
        upstream.request(
            self.command, self.path.removeprefix(PREFIX), body, dict(self.headers)
        )
        answer = upstream.getresponse()
        content = answer.read()
        self.send_response(answer.status)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = do_PUT = forward

    def log_message(self, format: str, *args: object) -> None:
        pass


def main() -> None:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(CERTIFICATE, KEY)
    server = http.server.HTTPServer(("127.0.0.1", 0), Proxy)
    server.socket = context.wrap_socket(server.socket, server_side=True)
    print(server.server_port, flush=True)
    server.serve_forever()


if __name__ == "__main__":
    main()
