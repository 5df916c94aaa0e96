import random

import pytest

from streamread import ReadError, RunawayListError, iterloads
from tests.support.mistakes import changes_in, corpus, lost_closer, sample_of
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
    paths = [path for path in corpus("guile") if path.stat().st_size < 10_000]
    rng, hits = random.Random(0), []
    for _ in range(3000):
        sample = sample_of(rng.choice(paths), "guile")
        if changes := sample and changes_in(sample, [lost_closer], rng):
            with pytest.raises(ReadError) as caught:
                list(iterloads(sample.changed(changes), dialect="guile"))
            hits.append(bool(caught.value.hint) and caught.value.hint.line in changes[0].lines)
        if len(hits) == 150:
            break
    assert len(hits) == 150
    assert sum(hits) >= 0.94 * len(hits)


def test_a_quote_inside_a_token_begins_no_string_where_the_table_says_so():
    error = read_error('(m\n  (a 1/4"\n  (b 1/8"))', dialect="kicad")
    assert str(error.hint) == "2:10"
