"""`--to objects`: what `to_builtins` makes of a datum, as JSON."""

from collections.abc import Callable
from typing import Any

from streamread.core.write.writer import writer_in
from streamread.data.plain_data import converter

from .json_text import JsonStyle


def objects_writer(repeated: frozenset[str]) -> Callable[[Any], str]:
    """The function that gives the line for a datum."""
    convert, write = converter(repeated), writer_in(JsonStyle(integer_keys=True))
    return lambda datum: write(convert(datum))
