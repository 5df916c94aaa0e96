"""Calls a method of an EPC server, with no event loop, and says so while it is slow.

python examples/blocking_client.py 7000 add 1 2 39
"""

import sys

from streamread import Symbol, blocking, dumps, loads
from streamread.dialects.elisp import EPC

port, method, *sources = sys.argv[1:]
with blocking.connect_tcp("127.0.0.1", int(port), dialect=EPC, framing="hex6") as server:
    server.send([Symbol("call"), 1, Symbol(method), [loads(text, dialect=EPC) for text in sources]])
    while True:
        try:
            kind, _number, value = server.receive(timeout=1)
            break
        except TimeoutError:  # nothing is lost, even in the middle of a reply
            print("still waiting", file=sys.stderr)
    print(kind, dumps(value, EPC))
