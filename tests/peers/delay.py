"""Joins two new TUN devices with a link that has the given round trip.

Usage: delay.py ROUND_TRIP_MS DEVICE DEVICE. It prints a line once the devices exist.
It stands in for netem, which not every kernel has.
"""

import asyncio
import contextlib
import fcntl
import os
import struct
import sys

TUNSETIFF = 0x400454CA
IFF_TUN = 0x0001
IFF_NO_PI = 0x1000


def create_device(name: str) -> int:
    device = os.open("/dev/net/tun", os.O_RDWR)
    request = struct.pack("16sH", name.encode(), IFF_TUN | IFF_NO_PI).ljust(40, b"\0")
    fcntl.ioctl(device, TUNSETIFF, request)
    return device


async def carry(source: int, destination: int, delay: float) -> None:
    loop = asyncio.get_running_loop()
    packets: asyncio.Queue[tuple[float, bytes]] = asyncio.Queue()
    loop.add_reader(
        source, lambda: packets.put_nowait((loop.time(), os.read(source, 65536)))
    )
    while True:
        sent, packet = await packets.get()
        await asyncio.sleep(sent + delay - loop.time())
        # A device that is still down takes no packets.
        with contextlib.suppress(OSError):
            os.write(destination, packet)


async def main() -> None:
    delay = float(sys.argv[1]) / 2000
    one = create_device(sys.argv[2])
    other = create_device(sys.argv[3])
    print("ready", flush=True)
    await asyncio.gather(carry(one, other, delay), carry(other, one, delay))


if __name__ == "__main__":
    asyncio.run(main())
