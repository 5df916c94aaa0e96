"""One error for each mistake. In each text, `@` stands where a hint should be."""

import codecs
import pickle

import pytest

from streamread import (
    DecodeError,
    FrameError,
    IncompleteError,
    LimitError,
    Limits,
    ReadError,
    RunawayListError,
    UnexpectedCloserError,
    diagnose,
    dialects,
)

LOST, EXTRA, QUOTE = RunawayListError, UnexpectedCloserError, IncompleteError
GENERIC = dialects.get("generic")


def places(marked):
    """The line and the column of each `@`, once all are taken out."""
    return [
        (number, len("".join(parts[:count])) + 1)
        for number, parts in enumerate((line.split("@") for line in marked.split("\n")), 1)
        for count in range(1, len(parts))
    ]


def hints(errors):
    return [error.hint and error.hint[:2] for error in errors]


def check(marked, kinds, **options):
    errors = diagnose(marked.replace("@", ""), **options)
    assert ([type(error) for error in errors], hints(errors)) == (kinds, places(marked))


CASES = {
    "extra closer": ("(table\n  (row 1)@)\n  (row 2)\n  (row 3)\n)", [EXTRA]),
    "lost closing quote": ('(a "one@)\n(b "two")\n(c "three")\n', [QUOTE]),
    "two definitions": (
        "(define (a)\n  (f 1)@\n\n(define (b)\n  (g 2)@\n\n(define (c)\n  (h 3))\n",
        [LOST, LOST],
    ),
    "lost opening quote": ('(a @one")\n(b "two")\n', [QUOTE]),
    "a docstring left open": ('(defun f ()\n  "One.\nTwo (2).@\n  (g "x"))\n(h)\n', [QUOTE]),
    "a docstring never opened": ('(defun f ()\n  @One; two.\n1) Three."\n  (g "x"))\n', [QUOTE]),
    "lost bar": ("(a |b c@)\n(d |e f|)\n", [QUOTE]),
    "lost opener": ("(let ((a 1))\n  (let ((b 2)) b)\n  @let ((c 3))\n    c))\n", [EXTRA]),
    "extra opener": ("(def a\n  1)\n@((def b\n  2)\n(def c\n  3)\n", [LOST]),
    "wrong closer": ("(a\n  (b 1@]\n  (c [2]))\n", [EXTRA]),
    "wrong opener": ("(def a 1)\n@[def b\n  2)\n", [EXTRA]),
    "lost closer of another kind": ("(let ([a 1]\n      [b 2@)\n  a)\n", [LOST]),
    "two closers at one place": ("(a\n  (b (c 1@\n  (d 2))\n(e)\n", [LOST]),
    "a closer on its own line": ("(a\n  (b\n    (c)\n  @\n  (d\n    (e)\n  )\n)\n", [LOST]),
    "inside a line": ("(p (at 1) (n 1))\n" * 4 + "(p (at 2@ (n 2))\n(p (at 3) (n 3))\n", [LOST]),
    "in a dotted pair": ("((a . 1) (b . 2@ (c . 3))\n(d)\n", [LOST]),
    "mistakes that cancel": ("(e 1)\n(e 2@\n(e 3)\n(e 4)@)\n(e 5@\n(e 6)\n", [LOST, EXTRA, LOST]),
    "records cut off": ('(e (a (b "x@\n(e "3")\n(e (a (b@\n(e 6)\n', [QUOTE, LOST]),
    "a text cut off": ("(a\n  (b\n    (c '@", [LOST]),
    "brackets that are none": ('(a #\\( ; )\n   #| ) |# ")" |)|@\n(b)\n(c é@\n', [LOST, LOST]),
    "tabs": ("(a\n\t(b 1@\n\t(c 2))\n", [LOST]),
    "a list around records": ("(\n(a 1)\n(b 2@\n(c 3)\n)\n", [LOST]),
    "in a list that is not indented": ("(rules\n(a 1)\n(b 2)@)\n" + "(c 3)\n" * 9 + ")\n", [EXTRA]),
    "among hanging items": ("(p (q (x 1)\n  (x 2)@)\n  (x 3)\n  (x 4)) (r))\n", [EXTRA]),
    "where like lines stay open": (
        "(p (q (x 1)\n  (x 2)))\n(p (q (x 1)\n  (x 2)\n  (x 3))@\n",
        [LOST],
    ),
    "a wrapper that is not indented": ("(progn\n(a\n  1)\n(b)\n)\n(c 1\n   2@\n(d)\n", [LOST]),
}


@pytest.mark.parametrize("name", CASES)
def test_the_hint_is_the_place_to_mend(name):
    check(*CASES[name])


@pytest.mark.parametrize(
    ("line_end", "start", "encoding"),
    [
        ("\r\n", b"", "utf-8"),
        ("\r", b"", "utf-8"),
        ("\n", codecs.BOM_UTF8, "utf-8"),
        ("\r\n", codecs.BOM_UTF16_LE, "utf-16-le"),
        ("\n", b"", "cp1252"),
    ],
)
def test_line_ends_and_encodings_change_only_the_offsets(line_end, start, encoding):
    for name, (marked, _) in CASES.items():
        pieces = [part.encode(encoding) for part in marked.replace("\n", line_end).split("@")]
        errors = diagnose(start + b"".join(pieces), encoding=None if start else encoding)
        offsets = [len(start + b"".join(pieces[:count])) for count in range(1, len(pieces))]
        assert hints(errors) == places(marked), name
        assert [error.hint.offset for error in errors] == offsets, name


@pytest.mark.parametrize("dialect", dialects.NAMES)
def test_every_dialect(dialect):
    check(
        '(a\n  (b "c")@\n(d\n  (e)@)\n  (f))\n(g "h@)\n(i "j" "")\n(k@\n',
        [LOST, EXTRA, QUOTE, LOST],
        dialect=dialect,
    )


@pytest.mark.parametrize(
    ("dialect", "marked", "kinds"),
    [
        ("elisp", '(a ?( ?\\) ?"@\n(b [1 2])@)\n(c@\n', [LOST, EXTRA, LOST]),
        ("common-lisp", "(a #+b #(1 2@\n   c\\))\n(d)\n", [LOST]),
        ("edn", "{:a #{1 2@\n :b \\}}\n{:c 1}@}\n", [LOST, EXTRA]),
        ("clojure", '(f #"a(" #(g %)@\n(def z #"a@)\n(def y "b")\n', [LOST, QUOTE]),
        ("smtlib", '(assert (= |a(| "x""y")@\n(assert |b@)\n(assert |c|)\n', [LOST, QUOTE]),
        ("kicad", '(m\n  # (pad 2\n  (pad #3 1/4"@\n  (pad 4))', [LOST]),
        ("csexp", "(1:a3:b)c@\n(1:))\n", [LOST]),
    ],
)
def test_a_dialects_own_syntax(dialect, marked, kinds):
    check(marked, kinds, dialect=dialect)


async def _until_angle(stream, char):
    return await stream.read_until(">")


async def _item_by_item(stream, char):
    items = []
    while await stream.peek() != "}":
        items.append(await stream.read())
    await stream.getc()
    return tuple(items)


def test_users_tables():
    check("«a «1 2@\n   «b»»\n«c@\n", [LOST, LOST], dialect=GENERIC.with_brackets("«", "»"))
    check(
        "(a <1 2@\n   b)\n(c <x>)@)", [LOST, EXTRA], dialect=GENERIC.with_macro("<", _until_angle)
    )
    braces = GENERIC.with_brackets("{", "}").with_macro("{", _item_by_item)
    check("(a {1 (2) 3}@\n(b {x})", [LOST], dialect=braces)


def test_each_frame_is_mended_by_itself():
    check('(e 1)\n(e 2@\n(e 3)@)\n(e "4@)\n(e 5)\n', [LOST, EXTRA, QUOTE], framing="line")
    check("(a\n  (b 1)@)\n  (c))\n(d\n  (e@\n  (f))\n", [EXTRA, LOST], framing="column1")
    check("(a@\0(b)@)\0(c)\0", [LOST, EXTRA], framing="nul")
    check("(a@", [LOST], framing="message")
    errors = diagnose("000003(a)000004(b))00", framing="hex6")
    assert [(type(e), e.position.offset) for e in errors] == [(EXTRA, 18), (FrameError, 19)]


def test_prose_after_a_prefix_is_no_mistake():
    log = '1 (job 1) done :)\n2 low on "disk\n3 (job\n  (a 1@\n  (b 2))\n4 (job "x@) :(\n5 (ok)\n'
    check(log, [LOST, QUOTE], prefix=r"\d+ ")


def test_errors_of_other_kinds_keep_their_places():
    text = '(a\n(b "é" (c #z) (d))\n(f \udc00)\n'.encode("utf-16", "surrogatepass")
    errors = diagnose(text, name="t")
    assert [(type(error), error.source, error.position[:2]) for error in errors] == [
        (LOST, "t", (1, 1)),
        (ReadError, "t", (2, 11)),
        (DecodeError, "t", (3, 4)),
    ]
    assert text[errors[1].position.offset :].startswith("#z".encode("utf-16-le"))
    assert hints(errors) == [(1, 3), None, None]
    assert "utf-16" in errors[2].message


def test_an_error_on_a_mended_line_shows_the_line_as_it_is():
    assert diagnose("(a)) (b #z)")[1].render().splitlines()[1:3] == [
        " 1 | (a)) (b #z)",
        "   |         ^",
    ]


def test_text_with_no_indentation_gives_one_error_and_no_guess():
    text = "(a\n(b\n1)\n(c\n(d\n2)\n(e\n3)\n)\n)\n(f\n(g\n1)\n(h\n2)\n"
    assert [(type(error), error.hint) for error in diagnose(text)] == [(LOST, None)]


@pytest.mark.parametrize("text", ["", "(a\n(b)\n  )\n   (c\n1)", "(e 1\n(e 2))", 'a"b"c ; ('])
def test_what_reads_has_no_error_however_it_looks(text):
    assert diagnose(text) == []


def test_errors_pickle_and_go_to_on_error():
    seen = []
    errors = diagnose('(a))\n(b "c)\n(d\n(e #z)\n', on_error=seen.append)
    assert seen == errors and len(errors) == 4
    for error in errors:
        copy = pickle.loads(pickle.dumps(error))
        assert (copy.render(), copy.hint) == (error.render(), error.hint)


def test_a_limit_is_an_error_unless_a_mistake_is_its_cause():
    assert [type(error) for error in diagnose("(" * 99, limits=Limits(max_depth=9))] == [LimitError]
    check("(a@\n" + "(b)\n" * 9, [LOST], limits=Limits(max_datum_bytes=20))


@pytest.mark.parametrize("limits", [Limits(max_depth=2), Limits(max_datum_bytes=20)])
def test_a_text_is_never_edited_to_fit_a_limit(limits):
    deep = "(a (b (c 1))\n   (d 2 3 4 5 6 7))\n"
    for text, kinds in [
        (deep, [LimitError]),
        (deep + "(e\n(f)\n", [LimitError]),
        ("(e))\n" + deep, [EXTRA, LimitError]),
    ]:
        assert [type(error) for error in diagnose(text, limits=limits)] == kinds


def test_wrong_arguments_are_refused(tmp_path):
    with pytest.raises(TypeError, match=r"takes a str or bytes, not a .*Path; for a file"):
        diagnose(tmp_path)
    with pytest.raises(ValueError, match="unknown dialect"):
        diagnose("", dialect="lisp")
    with pytest.raises(TypeError, match="on_error"):
        diagnose("", on_error=1)
