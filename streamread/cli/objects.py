"""`--to objects`: what `to_builtins` makes of a datum, as JSON."""

from collections.abc import Callable, Mapping
from typing import Any

from streamread import DottedList, Tagged, Vector
from streamread.core.write.rules import Kinds
from streamread.core.write.writer import C_WRITER, writer_in
from streamread.plain_data import to_builtins

from .json_text import JsonStyle

#: What these become depends on what stands around them, or they may share a part with it.
_NEED_THE_WHOLE = (bytes, list, tuple, DottedList, Vector, Tagged, Mapping)


def converter(repeated: frozenset[str]) -> Callable[[Any], Any]:
    """`to_builtins` with this `repeated`: in C, for all the data that the C takes."""

    def in_python(datum: Any) -> Any:
        return to_builtins(datum, repeated=repeated)

    if C_WRITER is None:
        return in_python

    def other(value: Any) -> Any:
        return NotImplemented if isinstance(value, _NEED_THE_WHOLE) else in_python(value)

    in_c = C_WRITER.Converter(Kinds(repeated, other)).convert
    return lambda datum: in_python(datum) if (made := in_c(datum)) is NotImplemented else made


def objects_writer(repeated: frozenset[str]) -> Callable[[Any], str]:
    """The function that gives the line for a datum."""
    convert, write = converter(repeated), writer_in(JsonStyle(integer_keys=True))
    return lambda datum: write(convert(datum))
