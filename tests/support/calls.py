"""Reads a text by a mixture of all the parser's calls, and describes what came out."""

import random

from tests.support.texts import describe, describe_error

_CALLS = (
    "read read read read_syntax read_syntax items items item item item getc getc peek ungetc "
    "ungetc ungetc_other readline read_bytes readuntil"
).split()


def mixed_transcript(package, chunks, options, seed):
    """The answers to calls that `seed` draws. A call that needs data is often left half done."""
    rng = random.Random(seed)
    parser = package.Parser(**{**options, "limits": package.Limits(**options.get("limits", {}))})
    chunks, items, taken, lines = [*chunks, None], iter(()), [], []

    def call(name):
        nonlocal items
        if name == "items":
            items = parser.items()
        if name in ("items", "item"):
            return next(items, "no more items")
        if name.startswith("ungetc"):
            return parser.ungetc(taken.pop() if taken and name == "ungetc" else rng.choice("(x é"))
        if name == "readuntil":
            return parser.readuntil(rng.choice([" ", b" ", ")\n"]))
        answer = parser.read_bytes(2) if name == "read_bytes" else getattr(parser, name)()
        if name == "getc" and isinstance(answer, str):
            taken.append(answer)
        return answer

    name = "read"
    for _ in range(40):
        try:
            answer = call(name)
        except package.ReadError as error:
            answer = describe_error(error)
        lines.append(f"{name} {describe(answer)}")
        if rng.random() < 0.5:  # asking for a position must not change what follows
            lines.append(f"{parser.span} {parser.position} {parser.unfinished}")
        if answer is package.NEED_DATA and chunks:
            chunk = chunks.pop(0)
            parser.feed_eof() if chunk is None else parser.feed(chunk)
            if rng.random() < 0.8:
                continue
        name = rng.choice(_CALLS)
    return lines
