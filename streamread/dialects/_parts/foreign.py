"""The error for `#` syntax that a dialect lacks. It names the dialects that have it."""

import re

from ...core import EOF, MacroStream, excerpt

# By the text after the `#`. The first pattern that matches counts.
_OWNERS = {
    r"(t|f|true|false)$": ("generic", "scheme", "guile"),
    r"(inst|uuid)$|[_]|#(-?Inf|NaN)|[a-z][\w.-]*/": ("edn",),
    r"nil$|[suf](8|16|32|64)(?<!u8)$|c(32|64)$": ("guile",),
    r"v?u8$|[!`,]|[eEiIdD][-+.#0-9]": ("scheme", "guile"),
    r"\{": ("edn", "guile"),
    r":": ("guile", "common-lisp", "elisp", "edn"),
    r"'": ("common-lisp", "elisp", "scheme", "guile"),
    r"[0-9]+[=#]": ("scheme", "common-lisp", "elisp"),
    r"[0-9]+[rR]|s$": ("common-lisp", "elisp"),
    r"[0-9]*[aA]$|[0-9]+$|[cCpPS]$|[-+.<*]": ("common-lisp",),
    r"[#&\[^@$]": ("elisp",),
    r"[\\|(]": ("generic", "scheme", "guile", "common-lisp"),
    r";": ("generic", "scheme", "guile"),
    r"[xXoObB][-+0-9a-fA-F]": ("generic", "scheme", "guile", "common-lisp", "elisp"),
}
_FIRST_LINES = {"!/": "`#!`", "! /": "`#!`", "lang ": "Racket's `#lang`"}


def naming_owners(syntax: str, dialect: str) -> str:
    """The message for `#` followed by `syntax`, met in `dialect`."""
    owners = next((names for pattern, names in _OWNERS.items() if re.match(pattern, syntax)), ())
    others = " or ".join(f'"{name}"' for name in owners if name != dialect)
    message = f"{excerpt('#' + syntax)} is not {dialect} syntax"
    return f"{message}; try dialect={others}" if others else message


async def refuse_sharp(stream: MacroStream, taken: str = "") -> None:
    """Report a `#` and the text `taken` after it, and pass over all that belongs to them."""
    syntax = taken + await stream.read_token()
    following = await stream.peek()
    if following is EOF and not syntax:
        raise stream.incomplete("`#`")
    if syntax == "!" and following == " ":
        await stream.getc()
        syntax += " " + await stream.read_token()
    for start, name in _FIRST_LINES.items():
        if f"{syntax} ".startswith(start):
            await stream.skip_until("\r\n")
            way_out = "remove the line" + ', or try dialect="guile"' * (start[0] == "!")
            raise stream.error(f"a {name} line is not {stream.table.name} syntax; {way_out}")
    await stream.refuse(
        stream.error(naming_owners(syntax[:40] or str(following), stream.table.name))
    )


async def unknown_sharp(stream: MacroStream, sharp: str) -> None:
    """The macro for `#` itself, which runs where no dispatch character follows."""
    await refuse_sharp(stream)
