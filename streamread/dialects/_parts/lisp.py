"""What Common Lisp and Emacs Lisp have in common."""

from ...core import EOF, MacroStream, ReadTable, Tagged, unwritable


async def _escaped(stream: MacroStream, backslash: str) -> str:
    char = await stream.getc()
    if char is EOF:
        raise stream.incomplete("a symbol, after a backslash")
    return char


async def _uninterned(stream: MacroStream, colon: str) -> Tagged:
    return Tagged(":", await stream.read_name())


def _write_truth(value: bool | None, table: ReadTable) -> str:
    if not value:
        raise unwritable(value, table, "nil would read back as [], so pass that")
    return next(text for text, meaning in table.constants.items() if meaning is True)


def with_lisp_basics(table: ReadTable) -> ReadTable:
    """`table` with lists, comments, keywords, `#:name`, and the backslash in names."""
    return (
        table.replace(keywords=True, dotted=True, labels=True)
        .with_brackets("(", ")")
        .with_comment(";")
        .with_escape("\\", _escaped)
        .with_dispatch("#", ":", _uninterned)
        .with_writer(bool, _write_truth)
        .with_writer(type(None), _write_truth)
    )
