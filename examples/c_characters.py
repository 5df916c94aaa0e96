"""A dialect with C-style characters: `'a'` is a character, and `''` and `'aa'` are errors.

python examples/c_characters.py "(add1 'a' -123 #t)"
"""

import re
import sys

import streamread
from streamread import EOF, Char, MacroStream


async def character(stream: MacroStream, quote: str) -> Char:
    text = await stream.take_until(quote)
    if await stream.getc() is EOF:
        raise stream.incomplete("a character")
    if len(text) != 1:
        raise stream.error(f"wanted one character between the quotes, found {len(text)}")
    return Char(text)


def integer(token: str) -> int | None:
    return int(token) if re.fullmatch(r"[+-]?[0-9]+", token) else None


TABLE = (
    streamread.dialects.get("plain")
    .with_macro("'", character)
    .replace(numbers=integer, constants={"#t": True, "#f": False})
)

if __name__ == "__main__":
    for datum in streamread.iterloads(" ".join(sys.argv[1:]), dialect=TABLE, on_error=print):
        print(repr(datum))
