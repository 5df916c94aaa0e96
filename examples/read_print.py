"""A traditional read-print loop: symbols are upper-cased, and `NIL` is the empty list.

echo '(s (t . u) v . (w . nil))' | python examples/read_print.py
"""

import sys

import trio

import streamread

TABLE = streamread.dialects.get("generic").replace(case="upper", constants={"NIL": []})


def complain(error: streamread.ReadError) -> None:
    print(error, file=sys.stderr, flush=True)


async def main() -> None:
    async with streamread.open_stdin(dialect=TABLE, on_error=complain) as reader:
        async for datum in reader:
            print(streamread.dumps(datum, TABLE), flush=True)


if __name__ == "__main__":
    trio.run(main)
