"""A wrong argument or option gets an error that names the call and the way to do it."""

import io
from pathlib import Path

import pytest

import streamread
from streamread import Keyword


@pytest.mark.parametrize(
    ("call", "arguments", "wrong", "advice"),
    [
        ("loads", ["1"], "object_hook", "did you mean 'type'?"),
        ("iterloads", ["1"], "dialec", "did you mean 'dialect'?"),
        ("load", [io.BytesIO()], "encodin", "did you mean 'encoding'?"),
        ("iterload", [io.BytesIO()], "errors", "did you mean 'on_error'?"),
        ("dumps", [1], "indent", "did you mean 'width'?"),
        ("dump", [1, io.BytesIO()], "sort_keys", "it takes default, dialect, width"),
        ("encode", [1], "frame", "did you mean 'framing'?"),
        ("diagnose", ["1"], "limit", "did you mean 'limits'?"),
        ("Parser", [], "prefx", "did you mean 'prefix'?"),
    ],
)
def test_an_unknown_option(call, arguments, wrong, advice):
    with pytest.raises(TypeError) as caught:
        getattr(streamread, call)(*arguments, **{wrong: 1})
    assert str(caught.value) == f"{call}() got an unexpected keyword argument {wrong!r}; {advice}"


def test_the_dialect_may_be_given_by_position():
    text, value = "{:a nil}", {Keyword("a"): None}
    assert streamread.loads(text, "edn") == streamread.load(io.StringIO(text), "edn") == value
    assert streamread.loads(text, streamread.dialects.get("edn"), name="x") == value
    assert [*streamread.iterloads(text, "edn")] == [value]


@pytest.mark.parametrize(
    ("call", "advice"),
    [("diagnose", "pass its bytes"), ("loads", "use load"), ("iterloads", "use load")],
)
def test_a_path_is_no_text(call, advice):
    with pytest.raises(TypeError, match=advice):
        getattr(streamread, call)(Path("a.sexp"))
