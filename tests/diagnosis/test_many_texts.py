"""Real files, long files, and noise."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamread import ReadError, diagnose, dialects, iterloads
from streamread.diagnosis.layout import Layout
from tests.benchmarks.check import SHAPES, text_of
from tests.benchmarks.hint import KINDS, hit_rates
from tests.support.mistakes import CORPORA, corpus

_PIECES = [*'(()) \n\n[]{}""\'|;.#\\é\r\0', "  ", "a", "1:", "#(", "#|", "|#", "\n  ("]


@pytest.mark.parametrize("dialect", CORPORA)
def test_mistakes_in_real_files(dialect, whole_corpus):
    largest, trials = (100_000, 200) if whole_corpus else (5_000, 12)
    paths = [path for path in corpus(dialect) if path.stat().st_size < largest]
    rates = hit_rates(paths, dialect, KINDS, trials)
    assert sum(rates.values()) / len(rates) >= 90, rates


@pytest.mark.parametrize("shape", SHAPES)
def test_the_work_goes_with_the_mistakes(shape, monkeypatch):
    lines, follow = [], Layout.follow
    monkeypatch.setattr(Layout, "follow", lambda *given: lines.append(1) or follow(*given))
    work = []
    for megabytes, mistakes in (0.03, 6), (0.12, 24):
        lines.clear()
        assert len(diagnose(text_of(shape, megabytes, mistakes))) == mistakes
        work.append(len(lines))
    assert 0 < work[1] < 8 * work[0]


def test_a_long_list_of_atoms_is_passed_over(monkeypatch):
    lines, follow = [], Layout.follow
    monkeypatch.setattr(Layout, "follow", lambda *given: lines.append(1) or follow(*given))
    words = '  "word"\n' * 3000
    (error,) = diagnose(f'(words\n{words}  "word\n{words})\n')
    assert error.hint.line == 3002
    assert 0 < len(lines) < 500


@settings(max_examples=3 * settings().max_examples)
@given(
    st.lists(st.sampled_from(_PIECES), max_size=25).map("".join),
    st.sampled_from(dialects.NAMES),
    st.sampled_from([{}, {}, {"framing": "line"}, {"framing": "nul"}, {"prefix": "a? ?"}]),
)
def test_any_text_has_errors_just_if_it_does_not_read(text, dialect, options):
    errors = diagnose(text, dialect=dialect, **options)
    try:
        list(iterloads(text, dialect=dialect, **options))
    except ReadError:
        assert errors
    else:
        assert not errors
    for error in errors:
        assert error.render()
        assert all(
            0 <= at.offset <= len(text.encode()) for at in (error.position, error.hint) if at
        )
