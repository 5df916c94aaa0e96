"""Whole messages, pinned."""

import pickle

import pytest

from streamread import ReadError, iterloads
from tests.support.reading import read_all


def rendered(text, **options):
    with pytest.raises(ReadError) as caught:
        list(iterloads(text, name="f", **options))
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), vars(copy)) == (type(caught.value), vars(caught.value))
    return "\n" + copy.render() + "\n"


MESSAGES = {
    "(define (f x)\n  (let ((y 1)\n    (+ x y)))\n\n(f 2)\n": """
f:1:1: runaway list: 1 closer is missing where the input ends, at 6:1; \
indentation suggests `)` at 2:14
 1 | (define (f x)
   | ^ this list is never closed
 2 |   (let ((y 1)
   |              ^ `)` is probably missing here
help: add `)` on line 2
""",
    "(a\n\n\n  [b)": """
f:4:5: found `)`, wanted `]` for the `[` at 4:3
 4 |   [b)
   |   ^ opened here
   |     ^ wanted `]`
help: change it to `]`, or add `]` before it
""",
    '\t("漢字é" \x1b[2J]))': """
f:1:15: found `)` with no list open
 1 |     ("漢字é" \\x1b[2J]))
   |                       ^ nothing to close
help: remove it, or look above for a list that is closed too early
""",
    b"(caf\xe9)": """
f:1:5: byte 0xe9 is not utf-8 text; name the source's codec with encoding=
 1 | (caf\\xe9)
   |     ^ not utf-8
help: for older Western text, try encoding="cp1252" (--encoding cp1252)
""",
    '(a "b': """
f:1:4: the input ended inside a string
 1 | (a "b
   |    ^ it begins here
help: finish it, or check whether the input was cut short
""",
}


@pytest.mark.parametrize("text", MESSAGES)
def test_messages(text):
    assert rendered(text) == MESSAGES[text]


def test_a_long_line_is_cut_around_the_caret():
    _, _, line, caret, *_ = rendered("(" + "a " * 500 + "#z" + " b" * 500 + ")").split("\n")
    assert (line[5:8], line[-3:], len(line) < 140) == ("...", "...", True)
    assert line[caret.index("^") :].startswith("#z")


def test_the_opener_is_shown_long_after_its_chunk():
    (error,) = read_all("(first\n" + "  (item 1)\n" * 1000)
    assert "   1 | (first\n" in error.render()


def test_colour_is_only_added():
    (error,) = read_all(")")
    assert "\x1b[1;31m^ nothing to close\x1b[0m" in error.render(color=True)
