"""Searches mail with `mu server`, whose replies need a framing of their own.

python examples/mu_client.py "subject:invoice"
"""

import asyncio
import re
import sys

import streamread
from streamread import Keyword, Symbol


class MuFraming(streamread.Framing):
    """A reply is byte FE, its length in hex, and byte FF. A request is a line."""

    def read_header(self, data: bytes) -> tuple[int, int] | None:
        if not data.startswith(b"\xfe"):  # a greeting or a prompt, which we pass over
            return len(data.partition(b"\xfe")[0]), 0
        if header := re.match(rb"\xfe([0-9a-f]+)\xff", data):
            return header.end(), int(header[1], 16)
        if not re.fullmatch(rb"\xfe[0-9a-f]*", data):
            raise ValueError("wanted a length in hex")
        return None

    def wrap(self, payload: bytes) -> bytes:
        return payload + b"\n"


async def main(query: str, *mu_options: str) -> None:
    argv = ["mu", "server", *mu_options]
    async with streamread.open_process(argv, dialect="elisp", framing=MuFraming()) as mu:
        await mu.send(
            [Symbol("find"), Keyword("query"), query, Keyword("sortfield"), Keyword("date")]
        )
        async for reply in mu:
            match reply:
                case [Keyword("headers"), messages]:
                    for message in messages:
                        print(streamread.to_builtins(message).get("subject", ""))
                case [Keyword("found"), count]:
                    print(count, "found")
                    break
                case [Keyword("error"), _, Keyword("message"), why]:
                    sys.exit(f"mu: {why}")


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
