"""Chooses the dialect of each source, and tells the user what follows from the choice."""

import functools
import importlib
from collections.abc import Callable
from typing import Any

from streamread import ReadTable, dialects, dumps
from streamread.core.write.writer import line_writer
from streamread.reading.guessing import codec_of, declared_coding, guess_dialect, with_file_comments

from .advice import remember_guess
from .report import say

#: A command copies text, so it uses these variants of a dialect's table. One kind reads
#: values that remember their spelling, and the other prints what is safe to keep in a file.
_READ_BY = dict.fromkeys(("common-lisp", "guile", "kicad", "scheme", "smtlib"), "VERBATIM")
_PRINT_BY = {"elisp": "FOR_FILES"}
#: KiCad refuses a file that has a line of more bytes.
_LONGEST_KICAD_LINE = 1_000_000

_said: set[str] = set()


def _say_once(message: str) -> None:
    if message not in _said:
        _said.add(message)
        say(message)


def _variant(table: ReadTable, variants: dict[str, str]) -> ReadTable:
    if table.name not in variants:
        return table
    module = importlib.import_module(f"{dialects.__name__}.{table.name.replace('-', '_')}")
    variant: ReadTable = getattr(module, variants[table.name])
    return variant


def table_to_read(dialect: str | None, path: str | None) -> ReadTable:
    """The table for `dialect`, or with none for the guess from `path`, if the source has one."""
    if path is None:
        return _variant(dialects.get(dialect or "generic"), _READ_BY)
    table = _variant(dialects.get(dialect), _READ_BY) if dialect else _guessed_table(path)
    return with_file_comments(table, path)


def _guessed_table(path: str) -> ReadTable:
    guess = guess_dialect(path)
    if guess.warning:
        _say_once(f"{path}: {guess.warning}")
    if guess.dialect not in (None, "generic"):
        remember_guess(path, guess)
    return guess.table if guess.any_scheme else _variant(guess.table, _READ_BY)


def encoding_to_read(table: ReadTable, path: str | None) -> str | None:
    """The codec that a comment in the file at `path` asks for, if it has such a comment."""
    if path is None or (coding := declared_coding(path, table.name)) is None:
        return None
    if (codec := codec_of(coding)) is None:
        _say_once(f"{path}: cannot use the coding {coding} that it names; reading it as UTF-8")
    return codec


def datum_writer(table: ReadTable, width: int | None) -> Callable[[Any], str]:
    """The function that gives the text to print for a datum that `table` has read."""
    table = _variant(table, _PRINT_BY)
    if width is not None:
        return functools.partial(dumps, dialect=table, width=width)
    write = line_writer(table)

    def write_for_kicad(datum: Any) -> str:
        text = write(datum)
        if len(text.encode()) >= _LONGEST_KICAD_LINE:
            _say_once("KiCad refuses a line as long as this one; --pretty prints short lines")
        return text

    return write_for_kicad if table.name == "kicad" else write
