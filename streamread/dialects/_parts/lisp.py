"""What Common Lisp and Emacs Lisp have in common."""

from collections.abc import Mapping
from fractions import Fraction

from ...core import EOF, MacroStream, ReadTable, Tagged, advising, unwritable
from .labels import LABELS, Numbered, with_numbered
from .numbers import read_in_radix, with_radixes
from .prefixes import Macro


async def _escaped(stream: MacroStream, backslash: str) -> str:
    char = await stream.getc()
    if char is EOF:
        raise stream.incomplete("a symbol, after a backslash")
    return char


async def _uninterned(stream: MacroStream, colon: str) -> Tagged:
    return Tagged(":", await stream.read_name())


def _write_truth(value: bool | None, table: ReadTable) -> str:
    for text, meaning in table.constants.items():
        if meaning is value:
            return text
    raise unwritable(value, table, "" if value else "nil would read back as [], so pass that")


def with_lisp_basics(table: ReadTable) -> ReadTable:
    """`table` with lists, comments, keywords, and the backslash in names."""
    return (
        table.replace(keywords=True, dotted=True)
        .with_brackets("(", ")")
        .with_comment(";")
        .with_escape("\\", _escaped)
        .with_writer(bool, _write_truth)
        .with_writer(type(None), _write_truth)
    )


def with_sharps(
    table: ReadTable, macros: Mapping[str, Macro], numbered: Mapping[str, Numbered], *, ratios: bool
) -> ReadTable:
    """`table` with labels, radixes, `#:name`, and more macros for `#` and each character of a key.

    With `ratios`, a number in another radix may be a ratio.
    """

    async def in_radix(stream: MacroStream, radix: int) -> int | Fraction:
        if not 2 <= radix <= 36:
            await stream.read_token()
            raise stream.error(f"a radix must be from 2 to 36, not {radix}")
        value = await read_in_radix(stream, radix)
        if isinstance(value, Fraction) and not ratios:
            raise stream.error(advising(f"{stream.table.name} has no ratios", "common-lisp"))
        return value

    table = with_radixes(table, in_radix)
    for chars, macro in {":": _uninterned, **macros}.items():
        for char in chars:
            table = table.with_dispatch("#", char, macro)
    table = with_numbered(table, {**LABELS, "r": in_radix, "R": in_radix, **numbered})
    return table.replace(labels=True)
