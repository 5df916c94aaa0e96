"""Calls a method of an EPC server, with a plain socket and no event loop.

python examples/blocking_client.py 7000 add 1 2 39
"""

import socket
import sys

import streamread
from streamread import Symbol

OPTIONS: streamread.Options = {"dialect": "elisp", "framing": "hex6"}


def main(port: str, method: str, *sources: str) -> None:
    arguments = [streamread.loads(source, dialect="elisp") for source in sources]
    with socket.create_connection(("127.0.0.1", int(port)), timeout=1) as server:
        replies = streamread.iterload(server, **OPTIONS)
        server.sendall(streamread.encode([Symbol("call"), 1, Symbol(method), arguments], **OPTIONS))
        while True:
            try:
                kind, _number, value = next(replies)
                break
            except TimeoutError:  # nothing is lost, even in the middle of a reply
                print("still waiting", file=sys.stderr)
            except StopIteration:
                sys.exit("the server hung up")
    print(kind, streamread.dumps(value, "elisp"))


if __name__ == "__main__":
    main(*sys.argv[1:])
