"""Symbols and keywords: the names that are surely a mistake, and how to write the rest."""

import re
import unicodedata

from ...core import EOF, SKIP, MacroStream, TokenError

_ODD_SPACES = "\x85\xa0\u1680\u2000-\u200b\u2028\u2029\u202f\u205f\u3000"
#: Matches a space that is not ASCII.
ODD_SPACE = re.compile(f"[{_ODD_SPACES}]")
_CURLY_QUOTES = "\u2018\u2019\u201c\u201d\u201e"
_MISTAKE = re.compile(f"[\0\ufeff{_ODD_SPACES}]|^[{_CURLY_QUOTES}]|[{_CURLY_QUOTES}]$")
_SURE_MISTAKE = re.compile("\0[^\0]\0|\xa0|^\u201c\\w")


def refuse_mistakes(text: str) -> None:
    """For `check`: refuses what comes of a wrong encoding, or of pasting from a page."""
    found = _MISTAKE.search(text)
    if found is None:
        return
    char = found[0]
    name = f"U+{ord(char):04X} {unicodedata.name(char, '').lower()}".rstrip()
    if char == "\0":
        why = (
            'found a NUL byte; if one ends each message, pass framing="nul"; if this is UTF-16'
            ' with no byte-order mark, pass encoding="utf-16-le" or "utf-16-be"'
        )
    elif char == "\ufeff":
        why = "found a byte-order mark after the start; remove it, or read joined files one by one"
    elif char in _CURLY_QUOTES:
        why = f"found a curly quote ({name}); replace it with a straight one"
    else:
        why = f"found an unusual space ({name}); replace it with a plain one"
    raise TokenError(why, found.start())


def refuse_sure_mistakes(text: str) -> None:
    """Like `refuse_mistakes`, for a Lisp that prints odd characters in names as they are."""
    if _SURE_MISTAKE.search(text):
        refuse_mistakes(text)


async def constituent(stream: MacroStream, char: str) -> object:
    """Makes what is usually a blank part of a name. Ctrl-Z as a source's last byte is not."""
    if char == "\x1a" and await stream.peek() is EOF:
        return SKIP
    stream.ungetc(char)
    return await stream.read_atom()
