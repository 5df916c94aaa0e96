"""The writers in C against their twins in Python, on one value."""

import functools

from streamread import dialects
from streamread.cli.json_text import JsonStyle
from streamread.core.write.style import TableStyle
from streamread.core.write.twins import PythonWriter, new_writer
from streamread.data.plain_data import convert_in_python, converter

_REPEATED = frozenset({"a", "A"})


def outcome(call, *arguments):
    """What `call` returns, or else the class and the text of its refusal."""
    try:
        return call(*arguments)
    except (ValueError, TypeError) as error:
        return type(error), str(error)


@functools.lru_cache(maxsize=64)
def writers_for(table):
    """The two writers for `table`, or JSON for `None`: in C, and in Python."""
    # A style for each, so that neither profits from the names that the other has written.
    styles = [JsonStyle() if table is None else TableStyle(table) for _ in range(2)]
    return new_writer(styles[0]), PythonWriter(styles[1])


def twins_for(table):
    """The functions by which those two write a line."""
    return [writer.write for writer in writers_for(table)]


def _stand_in(value):
    return list(value.items()) if isinstance(value, dict) else type(value).__name__


def check_writers(value, dialect, width=12):
    """Assert that C and Python give the same text or refusal: in `dialect`, and as both JSONs."""
    for table in (dialects.get(dialect), None):
        in_c, in_python = twins_for(table)
        assert outcome(in_c, value) == outcome(in_python, value)
    in_c, in_python = writers_for(dialects.get(dialect))
    arguments = value, _stand_in, width, "#" * (width % 2)
    assert outcome(in_c.indented, *arguments) == outcome(in_python.indented, *arguments)
    to_json, _ = twins_for(None)
    for repeated in (frozenset(), _REPEATED):
        in_c = converter(repeated)
        in_python = functools.partial(convert_in_python, repeated=repeated)
        # As JSON, since `==` would recurse, and would take neither order nor NaN into account.
        made = [outcome(lambda f: to_json(f(value)), convert) for convert in (in_c, in_python)]
        assert made[0] == made[1]
