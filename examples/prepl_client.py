"""Evaluates Clojure forms on a prepl, and prints their output and their values.

python examples/prepl_client.py 5555 "(zipmap [:a :b] (range))"
"""

import sys

from streamread import Keyword, blocking, loads

TAG, VALUE, EXCEPTION, CAUSE = map(Keyword, ("tag", "val", "exception", "cause"))

with (
    blocking.connect_tcp("127.0.0.1", int(sys.argv[1]), dialect="clojure") as connection,
    blocking.open_client(
        connection,
        is_event=lambda message: message[TAG] != Keyword("ret"),
        on_event=lambda output: print(output[VALUE], end=""),
    ) as prepl,
):
    for source in sys.argv[2:]:
        reply = prepl.call(loads(source, dialect="clojure"))
        if reply.get(EXCEPTION):
            print("failed:", loads(reply[VALUE], dialect="clojure")[CAUSE])
        else:
            print(reply[VALUE])
