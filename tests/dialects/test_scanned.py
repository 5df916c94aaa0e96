"""The C scanner reads the ordinary text of these dialects by itself, with no Python for an atom."""

import sys

import pytest

from streamread import SCANNER, loads


def python_calls(text, dialect):
    """How many calls of Python functions it takes to read `text`."""
    events = []
    sys.setprofile(lambda frame, event, argument: events.append(event))
    try:
        loads(text, dialect=dialect)
    finally:
        sys.setprofile(None)
    return events.count("call")


@pytest.mark.skipif(SCANNER != "C", reason="the C scanner is turned off")
@pytest.mark.parametrize(
    ("dialect", "record"),
    [
        ("sexplib", '((id N)(at 1.N)(msg"a\\n\\206\\187 N")(tag #f)) ; note\n'),
        ("csexp", '(2:id4:N(0:5:)(é"))'),
        ("csexp", '(id idN "a\\n N")'),
        ("clojure", "(f 'aN @b ~c ~@d #'e ::k {:id N, \"s\" [1.N nil]})"),
    ],
)
def test_more_records_take_no_more_python(dialect, record):
    def text(count):
        return f"({''.join(record.replace('N', str(1000 + n)) for n in range(count))})"

    python_calls(text(1), dialect)  # which prepares the table
    assert python_calls(text(500), dialect) - python_calls(text(1), dialect) < 100
