"""A driver with `convert`: what it delivers, and where it puts the error for what is refused."""

import itertools

import pytest

from streamread import EOF, NEED_DATA, LimitError, ReadError, Symbol, dialects
from streamread.core import OverLimit, ValidationError
from streamread.core.mismatch import Mismatch
from streamread.core.parse.driver import Driver

BAD = Symbol("bad")


def boxed(datum):
    """Wraps a datum, and refuses the first `bad` that is directly inside it."""
    if isinstance(datum, list) and BAD in datum:
        raise Mismatch("it is bad", "field", [datum.index(BAD)], "mend it")
    return {"box": datum}


def refusing(failure):
    def convert(datum):
        if datum == 0:
            return datum
        raise failure

    return convert


def new_driver(text, convert=boxed, dialect="generic", **options):
    driver = Driver(dialects.get(dialect), convert=convert, **options)
    driver.feed(text)
    driver.feed_eof()
    return driver


def outcome(call):
    try:
        return call()
    except ValidationError as error:
        return str(error.position)


def outcomes(data, size, **options):
    """Each value, and the place of each error, when `data` comes `size` bytes at a time."""
    driver, seen = Driver(dialects.get("generic"), convert=boxed, **options), []
    for start in range(0, len(data) + size, size):
        driver.feed(data[start : start + size]) if start < len(data) else driver.feed_eof()
        answers = (outcome(driver.read) for _ in data)
        seen += itertools.takewhile(lambda answer: answer not in (EOF, NEED_DATA), answers)
    return seen


@pytest.mark.parametrize("size", [1, 7, 1000])
@pytest.mark.parametrize(
    ("data", "options", "place"),
    [
        (b"(1)\n(x\n  bad) (2)", {}, "3:3"),
        (b"(1)\n(#|a|# 'x\n  bad) (2)", {}, "3:3"),
        ('(1)\n("é" bad) (2)'.encode("utf-16"), {}, "2:6"),
        ('(1)\n("é" bad) (2)'.encode("latin-1"), {"encoding": "latin-1"}, "2:6"),
        (b"(1)\n(x bad)\n(2)\n", {"framing": "line"}, "2:4"),
        (b"000003(1)000007(x bad)000003(2)", {"framing": "hex6"}, "1:19"),
        (b"I: (1)\nI: (x\n  bad)\nI: prose\nI: (2)\n", {"prefix": "I: "}, "3:3"),
    ],
)
def test_a_refused_datum_is_one_error_at_its_wrong_item(data, options, place, size):
    assert outcomes(data, size, **options) == [{"box": [1]}, place, {"box": [2]}]


def test_the_error_has_the_words_of_the_mismatch():
    with pytest.raises(ValidationError) as caught:
        new_driver("(x bad)").read()
    assert caught.value.path == "field"
    assert caught.value.render().splitlines() == [
        "<input>:1:4: it is bad",
        " 1 | (x bad)",
        "   |    ^",
        "help: mend it",
    ]


@pytest.mark.parametrize(
    ("dialect", "marked", "route"),
    [
        ("generic", "(1 1 ‸1 1)", [2]),
        ("generic", "(a (b (c ‸d)))", [1, 1, 1]),
        ("generic", "(1 . (1 . (‸1 1)))", [2]),
        ("generic", "(1 1 . ‸1)", [2]),
        ("generic", "(a '‸b)", [1, 1]),
        ("generic", "#(1 #;1 ‸1)", [1]),
        ("generic", "(a ‸(b))", [1, 5, 0]),
        ("scheme", "(#0=(1 2) ‸#0#)", [1]),
        ("edn", "{:a 1 :b ‸1}", [3]),
        ("edn", "{:a :b ‸:b 1}", [2]),
        ("edn", "#:n{:a 1 :b [1 ‸2]}", [3, 1]),
        ("edn", "^:m [1 ‸2]", [1]),
        ("edn", "#a/b {:c #{‸1}}", [0, 1, 0]),
        ("clojure", "#(f ‸%)", [0, 1]),
    ],
)
def test_a_route_leads_through_the_value_to_its_text(dialect, marked, route):
    driver = new_driver(marked.replace("‸", ""), refusing(Mismatch("no", "", route)), dialect)
    assert outcome(driver.read) == f"1:{marked.index('‸') + 1}"


@pytest.mark.parametrize("opening", ["   ", "^m "], ids=["streamed", "made by a macro"])
def test_items_are_converted(opening):
    items = new_driver(opening + "[1 (x bad) 2]", dialect="edn").items()
    seen = [outcome(lambda: next(items, EOF)) for _ in range(4)]
    assert seen == [{"box": 1}, "1:10", {"box": 2}, EOF]


def test_a_batch_ends_before_a_refused_datum_which_is_still_to_come():
    driver = new_driver("1 2 (bad) 3")
    assert driver.batch_from(driver.read()) == [{"box": 1}, {"box": 2}]
    assert (driver.span.start.offset, driver.resume_point.offset) == (2, 4)
    assert [outcome(driver.read), driver.read()] == ["1:6", {"box": 3}]


def test_the_error_has_its_frame():
    with pytest.raises(ValidationError) as caught:
        new_driver("000009(x bad) 1000003(2)", framing="hex6").read()
    assert caught.value.frame == b"(x bad) 1"


def test_syntax_is_not_converted():
    assert new_driver("(bad)").read_syntax().value == [BAD]


def test_on_error_gets_the_error_and_each_datum_is_converted_once():
    errors, calls = [], []
    driver = new_driver("(bad) 1", lambda d: calls.append(d) or boxed(d), on_error=errors.append)
    assert driver.read() == {"box": 1}
    assert calls == [[BAD], 1]
    assert [type(error) for error in errors] == [ValidationError]


@pytest.mark.parametrize(
    ("failure", "kind"),
    [
        (ValueError("no"), ValidationError),
        (OverLimit("this datum", "max_depth"), LimitError),
        (KeyError("no"), KeyError),
        (StopIteration(), RuntimeError),
    ],
)
def test_reading_goes_on_after_any_failure(failure, kind):
    driver = new_driver("0 (a) 0", refusing(failure))
    assert driver.read() == 0
    with pytest.raises(kind) as caught:
        driver.read()
    assert not isinstance(caught.value, ReadError) or caught.value.position.column == 3
    assert driver.read() == 0


def test_convert_cannot_call_its_own_parser():
    driver = new_driver("1 2 3", lambda datum: driver.read())
    for _ in range(2):
        with pytest.raises(RuntimeError, match="cannot call the parser"):
            driver.read()
