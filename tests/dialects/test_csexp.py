"""`csexp`, judged by nettle's `sexp-conv`, and on what nettle and dune write."""

import base64
import random
import subprocess

import pytest
import trio.testing

from streamread import (
    NEED_DATA,
    Connection,
    IncompleteError,
    Keyword,
    LimitError,
    Limits,
    Parser,
    ReadError,
    Symbol,
    Tagged,
    dumps,
    encode,
    iterloads,
    loads,
)
from tests.dialects import awkward
from tests.support.commands import COMMAND
from tests.support.peers import program
from tests.support.reading import assert_nothing_comes_out, place, read_all, read_error, read_one

FORMS = ("canonical", "advanced", "hex", "transport")


def converted(data, form="canonical"):
    """What `sexp-conv` makes of the bytes `data`, or `None` if it refuses them."""
    argv = [program("sexp-conv", "nettle-bin"), "-s", form]
    done = subprocess.run(argv, input=data, capture_output=True)
    return None if done.returncode else done.stdout


def our_data(text):
    return list(iterloads(text, dialect="csexp"))


def canonical(values):
    return b"".join(encode(value, dialect="csexp") for value in values)


def generated():
    rng = random.Random(0)
    texts = [*awkward.SYMBOL_NAMES, *awkward.STRINGS, *awkward.random_texts(2000)]
    atoms = [text.encode() for text in texts] + [bytes([code]) for code in range(256)]
    atoms += [rng.randbytes(rng.randrange(40)) for _ in range(500)] + [rng.randbytes(200_000)]
    hints = [*texts[:300], b"\xff"]
    hinted = [Tagged(hint, rng.choice(atoms[:-1])) for hint in hints]
    trees = awkward.random_trees(500, [*atoms[:-1:10], *hinted[::10]])
    return {"atoms": atoms, "hinted atoms": hinted, "trees": trees}


VALUES = generated()


@pytest.mark.parametrize("width", [None, 30])
@pytest.mark.parametrize("kind", VALUES)
def test_nettle_reads_what_we_write(kind, width):
    text = "\n".join(dumps(value, "csexp", width=width) for value in VALUES[kind])
    assert text.isascii()
    assert our_data(text) == VALUES[kind]
    assert converted(text.encode()) == canonical(VALUES[kind])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", VALUES)
def test_we_read_what_nettle_writes(kind, form):
    assert our_data(converted(canonical(VALUES[kind]), form)) == VALUES[kind]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (b"(3:abc5:a b c)", [b"abc", b"a b c"]),
        (b'(0:2:)(3:"\xff;1:\n10:0123456789)', [b"", b")(", b'"\xff;', b"\n", b"0123456789"]),
        (b"(a1:b -./_:*+= :3)", [b"a1:b", b"-./_:*+=", b":3"]),
        (b'(a"b"c#64#e|Zg==|1:g(h))', [b"a", b"b", b"c", b"d", b"e", b"f", b"g", [b"h"]]),
        (b'(2"a\\n" 2# 6 1\n62# 1|Y Q==| 0"" 0## ||)', [b"a\n", b"ab", b"a", b"", b"", b""]),
        (b'"\\b\\f\\t\\r\\"\\\\\\\'\xe9\n"', b"\b\f\t\r\"\\'\xe9\n"),
        (b'"a\\\nb\\\r\nc\\\n\rd\\\re"', b"abcde"),
        (b'([1:a]1:b [ "c" ] #64#)', [Tagged("a", b"b"), Tagged("c", b"d")]),
        (b"(a {KDE6\n YSk=} {WzE6YV0xOmI=})", [b"a", [b"a"], Tagged("a", b"b")]),
        (b"(a ; b)\n)", [b"a"]),
    ],
)
def test_syntax_is_read_as_nettle_reads_it(text, value):
    assert read_one(text, dialect="csexp") == value
    assert converted(text) == canonical([value])


@pytest.mark.parametrize(
    ("text", "value"),
    [(r'"\a\v\?\101\377\x41\xfF"', b"\a\v?A\xffA\xff"), ("|YQ|", b"a"), ("(a\f\vb)", [b"a", b"b"])],
)
def test_what_the_rfc_has_and_nettle_lacks(text, value):
    assert read_one(text, dialect="csexp") == value


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_advanced_form_may_be_saved_as_any_text_file(encoding, line_end):
    text = '(a ; note\n "é" |YW\n Jj|)\n'.replace("\n", line_end).encode(encoding)
    assert read_one(text, dialect="csexp") == [b"a", "é".encode(), b"abc"]


@pytest.mark.parametrize("encoding", ["latin-1", "utf-16", "cp1252"])
@pytest.mark.parametrize("atom", ["1:é", "2:éa", "3:aéa"])
def test_a_length_is_never_counted_in_decoded_text(encoding, atom):
    text = f"(1:a)({atom})(1:b)".encode(encoding)
    before, error, after = read_all(text, dialect="csexp", encoding=encoding)
    assert (before, after) == ([b"a"], [b"b"])
    assert "encoding=" in error.message


def transported(data):
    return "{" + base64.b64encode(data).decode() + "}"


DAMAGED = [
    *"""
    12 1a 01:) 00 2"a" 1"ab" 2#61# 2|YQ==| #6# #6g# #61 |Y| |YR==| |Y=Q=| |YQ===| |é| |YQ== a,b a!
    é } ] [a] []b [a(b)]c [a](b) [a][b]c [(a)]b {} {a
    """.split(),
    "[a b]c",
    *map(transported, [b"a", b"2:a", b"1:ab", b"(1:a", b")", b"()()", b"01:a", b"[1:a1:b", b"( )"]),
]


@pytest.mark.parametrize("text", DAMAGED)
def test_we_refuse_what_nettle_refuses(text):
    assert converted(f"(x {text})".encode()) is None
    assert_nothing_comes_out(text, "csexp")
    assert read_all(f"(x {text})(1:y)", dialect="csexp")[-1] == [b"y"]


@pytest.mark.parametrize("text", [r'"\q"', r'"\400"', r'"\1"', r'"\x4"'])
def test_an_escape_that_the_rfc_lacks_is_an_error(text):
    assert place(read_error(text, dialect="csexp").position) == (1, 2)


@pytest.mark.parametrize(
    "text", ["3", "3:", "3:ab", "(3:ab)", '1"', "#61", "|", "{MTph", "[a", "[a]"]
)
def test_a_cut_text_is_incomplete(text):
    assert isinstance(read_error(text, dialect="csexp"), IncompleteError)


def test_we_agree_with_nettle_on_random_text(whole_corpus):
    rng = random.Random(0)
    pieces = 'a b : 0 1 2 0: 1: 2: ( ) () " "c" # 61 #61# | YQ== [ ] [d] { } MTph ; \\n'.split()
    pieces += [" ", "\n"]
    for _ in range(30_000 if whole_corpus else 200):
        text = f"({''.join(rng.choices(pieces, k=rng.randint(1, 5)))}\n)".encode()
        try:
            ours = canonical(our_data(text))
        except ReadError:
            ours = None
        theirs = converted(text)
        # We also take base 64 with no padding, and a comment or a transported atom in a hint.
        is_lenient = theirs is None and (b"|" in text or (b"[" in text and set(text) & set(b";{")))
        assert ours == theirs or is_lenient, text


@pytest.mark.parametrize("text", [b"3:abc", b"0:", b"(1:a)", b"[1:a]1:b", b"#61#", b"{MTph}"])
def test_a_datum_is_delivered_with_its_last_byte(text):
    parser = Parser(dialect="csexp")
    parser.feed(text[:-1])
    assert parser.read() is NEED_DATA
    parser.feed(text[-1:])
    assert parser.read() == loads(text, dialect="csexp")


@pytest.mark.parametrize(
    "start", ["101:", "(98:", '101"', "101#", "101|", "9" * 30, "(1:a4294967299:"]
)
def test_an_atom_over_the_limit_is_refused_from_its_length(start):
    parser = Parser(dialect="csexp", limits=Limits(max_datum_bytes=100))
    parser.feed(start)
    with pytest.raises(LimitError, match="max_datum_bytes"):
        parser.read()


def test_an_atom_may_fill_the_limit():
    limits = Limits(max_datum_bytes=100)
    assert read_one("97:" + "x" * 97, dialect="csexp", limits=limits) == b"x" * 97


def test_the_limit_on_depth_holds_in_the_transport_form():
    limits = Limits(max_depth=3)
    assert read_one(transported(b"((()))"), dialect="csexp", limits=limits) == [[[]]]
    assert read_error(transported(b"(((())))"), dialect="csexp", limits=limits).limit == "max_depth"


def test_text_and_symbols_are_written_as_utf_8():
    shared = [b"s"]
    value = (Symbol("a"), "é", bytearray(b"1"), shared, shared, Tagged("t", "u"))
    assert dumps(value, "csexp") == '(a #c3a9# "1" (s) (s) [t]u)'
    assert canonical([value]) == "(1:a2:é1:1(1:s)(1:s)[1:t]1:u)".encode()


def holding_itself():
    items = []
    items.append([items])
    return items


@pytest.mark.parametrize("write", [dumps, encode])
@pytest.mark.parametrize(
    "value", [1, 1.5, True, None, {}, Keyword("a"), "\ud800", Tagged("a", []), holding_itself()]
)
def test_what_has_no_spelling_is_refused(write, value):
    with pytest.raises(ValueError, match="csexp cannot write"):
        write([value], dialect="csexp")


def test_any_depth_is_written():
    text = b"(" * 50_000 + b")" * 50_000
    assert canonical(our_data(text)) == text


async def test_send_writes_the_canonical_form_with_nothing_after_it():
    ours, theirs = trio.testing.memory_stream_pair()
    async with Connection(ours, dialect="csexp") as connection:
        await connection.send([b"id", b"\n\xff"])
        assert await theirs.receive_some() == b"(2:id2:\n\xff)"


@pytest.mark.parametrize("form", FORMS)
def test_cat_prints_a_real_key_so_that_nettle_reads_the_same(form):
    making = [program("openssl", "openssl"), "genrsa", "-traditional", "1024"]
    pem = subprocess.run(making, capture_output=True, check=True).stdout
    key = subprocess.check_output([program("pkcs1-conv", "nettle-bin")], input=pem)
    text = converted(key, form)
    head, (algorithm, *numbers) = read_one(text, dialect="csexp")
    n, p, q = (int.from_bytes(dict(numbers)[name]) for name in (b"n", b"p", b"q"))
    assert (head, algorithm, n) == (b"private-key", b"rsa-pkcs1", p * q)
    assert converted(subprocess.check_output([*COMMAND, "cat", "-d", "csexp"], input=text)) == key


def test_dune_describes_a_project_alike_in_its_two_syntaxes(tmp_path):
    def described(form):
        argv = [program("dune", "ocaml-dune"), "describe", "--root", ".", "--format", form]
        return subprocess.run(argv, cwd=tmp_path, capture_output=True, check=True).stdout

    program("ocamlc", "ocaml")  # dune describes nothing without a compiler
    (tmp_path / "dune-project").write_text(dumps(["lang", "dune", "2.0"], "sexplib"))
    (tmp_path / "dune").write_text(dumps(["library", ["name", "sample"]], "sexplib"))
    (tmp_path / "sample.ml").touch()
    as_csexp = described("csexp")
    assert [b"name", b"sample"] in loads(as_csexp, dialect="csexp")[0][1]
    assert canonical([loads(described("sexp"), dialect="sexplib")]) == as_csexp
