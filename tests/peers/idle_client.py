"""Usage: idle_client.py READY_FILE REPORT

Leaves two connections to the primary idle for 3 s, and prints what then happens on each of them.
"""

import errno
import fcntl
import json
import socket
import sys
import termios
import time
from pathlib import Path
from urllib.parse import urlsplit

URL = urlsplit(json.loads(Path(sys.argv[1]).read_text())["ECLIPS_PRIMARY_URL"])
REPORT = Path(sys.argv[2]).read_bytes()


def connect() -> socket.socket:
    return socket.create_connection((URL.hostname, URL.port or 80), timeout=3)


def post(connection: socket.socket) -> str:
    head = f"POST / HTTP/1.1\r\nHost: eclips\r\nContent-Length: {len(REPORT)}\r\n\r\n"
    connection.sendall(head.encode() + REPORT)
    try:
        return connection.recv(4096).split()[1].decode()
    except TimeoutError:
        unacknowledged = fcntl.ioctl(connection, termios.TIOCOUTQ, bytes(4))
        return "no answer, and not acknowledged" if any(unacknowledged) else "no answer"


used, probed = connect(), connect()
post(probed)
print("first request:", post(used))
time.sleep(3)
for option in (socket.TCP_KEEPIDLE, socket.TCP_KEEPINTVL, socket.TCP_KEEPCNT):
    probed.setsockopt(socket.IPPROTO_TCP, option, 1)
probed.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
print("next request:", post(used))
error = probed.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
print("keep-alive:", "timed out" if error == errno.ETIMEDOUT else error)
print("new connection:", post(connect()))
