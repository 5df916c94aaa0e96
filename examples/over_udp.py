"""A UDP server that answers each datum with itself. A bad datagram spoils no other.

python examples/over_udp.py 6000
"""

import socket
import sys

import streamread
from streamread import NEED_DATA, Symbol


def main(port: int) -> None:
    parser = streamread.Parser(framing="message", name="datagrams")
    with socket.socket(type=socket.SOCK_DGRAM) as server:
        server.bind(("127.0.0.1", port))
        print("listening on port", server.getsockname()[1], flush=True)
        while True:
            datagram, sender = server.recvfrom(65536)
            parser.feed(datagram.removesuffix(b"\0"))  # RoboCup's programs end each with a NUL
            while True:
                try:
                    if (reply := parser.read()) is NEED_DATA:
                        break
                except streamread.ReadError as error:
                    reply = [Symbol("error"), error.message]
                if len(payload := streamread.encode(reply, framing="message")) <= 65507:
                    server.sendto(payload, sender)


if __name__ == "__main__":
    main(int(sys.argv[1]))
