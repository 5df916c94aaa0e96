import pytest

from streamread import RunawayListError
from tests.benchmarks.hint import distances, share
from tests.support.peers import package_files
from tests.support.reading import read_error


# In each text, `@` stands where the closer is missing.
@pytest.mark.parametrize(
    "text",
    [
        "(a\n  (b (c 1)@\n  (d 2))\n(e)\n",
        "(a\n  (b 1@ ; a comment )\n\n  (c))\n",
        '(a "one\ntwo ("\n   (b 1@\n   (c))\n',
        "(a\r\n\t(b #\\( #| (\n\t |# 1@\r\n\t(c))\r\n",
        "'((a . 1)\n  (b . 2@\n  (c . 3))\n(next)\n",
        "(a\n  [b 1]@\n(c)\n(d\n  e)\n",
    ],
)
def test_the_hint_is_where_the_closer_was(text):
    error = read_error(text.replace("@", ""))
    assert (type(error), error.hint.offset) == (RunawayListError, text.index("@"))


def test_the_hint_is_nearly_always_right_on_real_files():
    paths = [p for p in package_files("guile-3.0-libs", ".scm") if p.stat().st_size < 10_000]
    assert share(list(distances(paths, "guile", 150)), 0) >= 95
