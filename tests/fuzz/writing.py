"""The writers in C against their twins in Python, on one value."""

import functools

from streamread import dialects
from streamread.cli.json_text import JsonStyle
from streamread.core.write.pieces import pieces_of
from streamread.core.write.style import TableStyle
from streamread.core.write.writer import writer_in
from streamread.data.plain_data import convert_in_python, converter

_REPEATED = frozenset({"a", "A"})


def outcome(call, *arguments):
    """What `call` returns, or else the class and the text of its refusal."""
    try:
        return call(*arguments)
    except (ValueError, TypeError) as error:
        return type(error), str(error)


def _twins(make_style):
    # A style for each, so that neither profits from the names that the other has written.
    style = make_style()
    return writer_in(make_style()), lambda value: "".join(pieces_of(value, style))


@functools.lru_cache(maxsize=64)
def twins_for(table):
    """The two functions that write by `table`, or JSON for `None`: in C, and in Python."""
    return _twins(lambda: JsonStyle() if table is None else TableStyle(table))


def check_writers(value, dialect):
    """Assert that C and Python give the same text or refusal: in `dialect`, and as both JSONs."""
    for table in (dialects.get(dialect), None):
        in_c, in_python = twins_for(table)
        assert outcome(in_c, value) == outcome(in_python, value)
    to_json, _ = twins_for(None)
    for repeated in (frozenset(), _REPEATED):
        in_c = converter(repeated)
        in_python = functools.partial(convert_in_python, repeated=repeated)
        # As JSON, since `==` would recurse, and would take neither order nor NaN into account.
        made = [outcome(lambda f: to_json(f(value)), convert) for convert in (in_c, in_python)]
        assert made[0] == made[1]
