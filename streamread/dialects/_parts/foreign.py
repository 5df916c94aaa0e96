"""The errors for syntax that a dialect lacks. They name the dialects that have it.

Each dialect so named is later tried on the datum, and struck if it cannot read it.
"""

import re

from ...core import EOF, MacroStream, advising, excerpt
from .unreadable import read_unreadable

_CLOJURES = ("edn", "clojure")
# By the text after the `#`. The first pattern that matches counts.
_OWNERS = {
    r"(t|f|true|false)$": ("generic", "scheme", "guile"),
    r"(inst|uuid)$|[_]|#(-?Inf|NaN)|[a-z][\w.-]*/": _CLOJURES,
    r"'[\w.-]+/|[\"?=]": ("clojure",),
    r"nil$|[suf](8|16|32|64)(?<!u8)$|c(32|64)$|~": ("guile",),
    r"!(optional|rest|key|default|void|unspecific|eof|bwp|r7rs|chezscheme)$": ("scheme",),
    r"! ?/": ("guile", "scheme", "elisp"),
    r"v?u8$|[!`,]|[eEiIdD][-+.#0-9]": ("scheme", "guile"),
    r"\{": (*_CLOJURES, "guile"),
    r":.*\{|::": ("guile", "common-lisp", "elisp", *_CLOJURES),
    r":": ("guile", "common-lisp", "elisp"),
    r"'": ("common-lisp", "elisp", "scheme", "guile", "clojure"),
    r"[0-9]+[=#]": ("scheme", "common-lisp", "elisp"),
    r"[0-9]+[rR]|s$": ("common-lisp", "elisp"),
    r"[0-9]*[aA]$|[0-9]+$|[cCpPS]$|[-+.<*]": ("common-lisp",),
    r"\$": ("elisp", "guile"),
    r"[#&\[^@]": ("elisp",),
    r"\(": ("generic", "scheme", "guile", "common-lisp", "clojure"),
    r"[\\|]": ("generic", "scheme", "guile", "common-lisp"),
    r";": ("generic", "scheme", "guile"),
    r"[xXoObB][-+0-9a-fA-F]": ("generic", "scheme", "guile", "common-lisp", "elisp"),
}
_EDN_PREFIXES = ("_", "inst", "uuid")


def _owners(syntax: str, dialect: str) -> list[str]:
    owners = next((names for pattern, names in _OWNERS.items() if re.match(pattern, syntax)), ())
    others = [name for name in owners if name != dialect]
    # What was taken for edn is most likely Clojure.
    return sorted(others, key=lambda name: dialect == "edn" and name != "clojure")


def naming_owners(syntax: str, dialect: str, following: object = "") -> str:
    """The message for `#` and then `syntax`, met in `dialect` before the character `following`."""
    is_map = syntax.startswith(":") and following == "{"
    owners = _owners(syntax + "{" * is_map, dialect)
    return advising(f"{excerpt('#' + syntax)} is not {dialect} syntax", *owners)


async def refuse_sharp(stream: MacroStream, taken: str = "") -> None:
    """Report a `#` and the text `taken` after it, and pass over all that belongs to them."""
    dialect = stream.table.name
    if not taken and await stream.peek() == "<":
        return await refuse_unreadable(stream, str(await stream.getc()))
    syntax = taken + await stream.read_token()
    following = await stream.peek()
    if following is EOF and not syntax:
        raise stream.incomplete("`#`")
    if following is EOF and syntax in _EDN_PREFIXES:
        why = f'is not {dialect} syntax, and in "edn" it would need a datum after it'
        raise stream.error(f"`#{syntax}` {why}")
    if syntax == "!" and following == " ":
        await stream.getc()
        syntax += " " + await stream.read_token()
    if syntax.startswith(("!/", "! /")):
        await stream.skip_until("\r\n")
        message = f"a `#!` line is not {dialect} syntax here; remove it"
        owners = _owners(syntax, dialect) if stream.position.line == 1 else ()
        raise stream.error(advising(message, *owners))
    if syntax == "lang":
        await stream.skip_until("\r\n")
        raise stream.error(f"Racket's `#lang` line is not {dialect} syntax; remove the line")
    await stream.refuse(
        stream.error(naming_owners(syntax[:40] or str(following), dialect, following))
    )


async def refuse_unreadable(stream: MacroStream, opener: str, advice: str | None = None) -> None:
    """Report a `#<` that has been read, and pass over the rest of the object."""
    dialect = stream.table.name
    message = f"`#<` is not {dialect} syntax: a Lisp prints it for what it cannot read back"
    # Any other dialect is that of a Lisp whose data `common-lisp` would change.
    owners = ["common-lisp"] * (dialect == "generic")
    await stream.report(stream.error(advising(message, *owners), advice=advice))
    await read_unreadable(stream, quotes='"|' if owners else '"')


async def unknown_sharp(stream: MacroStream, sharp: str) -> None:
    """The macro for `#` itself, which runs where no dispatch character follows."""
    await refuse_sharp(stream)
