"""A dialect of lists and tokens, in which every atom stays text.

python examples/tokens_only.py "(foo(bar 12))"
"""

import sys

import streamread

TABLE = streamread.ReadTable(name="tokens", symbols=str).with_brackets("(", ")")

if __name__ == "__main__":
    for datum in streamread.iterloads(" ".join(sys.argv[1:]), dialect=TABLE, on_error=print):
        print(repr(datum))
