"""Random classes and values read back equal in every dialect, or are refused."""

import random

import pytest

from streamread import dialects, dumps, iterloads
from tests.data.typed.random_types import Types

#: What these have no syntax for: a sign or an inexact float, and a quote inside a string.
LIMITED = ("smtlib", "plain")


@pytest.mark.parametrize("dialect", dialects.NAMES)
def test_what_is_written_reads_back_equal(dialect, whole_corpus):
    written = refused = 0
    for number in range(400 if whole_corpus else 16):
        rng = random.Random(f"{dialect} {number}")
        cls, new_value = Types(rng, plain=number % 2 == 0).record(rng.randint(1, 3), is_top=True)
        for value in [new_value() for _ in range(3)]:
            try:
                text = dumps(value, dialect, width=rng.choice([None, 40]))
            except ValueError as error:
                assert dialect in LIMITED or "read back as" in str(error), (number, value)
                refused += 1
                continue
            written += 1
            # Now and then, so many copies that the reader learns their layout.
            copies = 34 if rng.random() < 0.15 else 1
            found = list(iterloads(f"{text}\n" * copies, dialect, type=cls))
            assert found == [value] * copies, (number, text)
    assert refused < written / (1 if dialect in LIMITED else 10)
