"""Sound and damaged input for every dialect, and a transcript of reading it."""

from hypothesis import strategies as st

import streamread
from streamread.core.text.framing import FRAMINGS

_SYNTAX = r"""
    ( ( ( ) ) ) [ ] { } " " ' ` , ,@ . | \ ; : # ? ^ @ ~ #( #{ #[ #| |# #; #_ #' #` #, #: ## #! !#
    }# #\ #\a #\space #\x41 #\( #t #f #true #false #nil #x #b #o #e #i #d #xff #b102 #36r #1= #1#
    #2= #2# #3( #2A #* #u8( #vu8( #f32( #s( #S( #C( #P #. #+ #- #< > #& #@ #^ #inst #uuid #a/b #:n{
    ##Inf ##NaN #!fold-case #lang a b foo Foo nil NIL t T true :k a:b a/b ?a ?\C-x \a \newline \n \t
    \" \\ \x41; \x \u00e9 \ud83d \ude00 \101 \N{ "s" "" "a\nb" |a| "2020-01-01T00:00:00Z" 0 1 -1 +1
    007 -0 12 1.5 -0.25 1. .5 1e5 1.5e-3 1d0 1e999 1/2 1/0 1N 1.5M 0x1f 1+2i +i 1@2 +inf.0 1.0e+INF
    5E400123 9223372036854775808 0.30000000000000004 e - + / é λ 😀 ß “ ”
    ~@ #" #"a\"" #? #?@ #?( #= #:: #::{ ::k ^:k % a/1 \206\187 \255 \256 \x4 0: 1: 3: 3:abc 2:() 03:
    99: 2" 1# 1| #61# #6 |YQ==| |YQ [a] [1:a] {KDE6YSk=} {MTph {}
"""
FRAGMENTS = [
    *_SYNTAX.encode().split(),
    *(b" ", b" ", b" ", b" ", b"\n", b"\n", b"\n(", b"\r", b"\r\n", b"\t", b"\f", b"\x1a", b"\0"),
    *(b"\xff", b"\xc3", b"\xed\xa0\x80", b"\xf0\x9f", b"\xc2\xa0", b"\xef\xbb\xbf"),
    b"\xe2\x80\xa8",
]

texts = st.lists(st.sampled_from(FRAGMENTS) | st.binary(max_size=2), max_size=25).map(b"".join)
_ATOMS = r"""
    a 1 :k "s" nil . #t #\a #\space #\no #\é \a \newline #xff #xg #b01 #x-1/2 #d9 #:k #:K |a| ||
    |(| :|k| a|B|c|d| 1.5|53 |a\|b| |a;| ##Inf #1#
    ::k #"\"" "\206\187" "\255" 0: 1:a 3:)(" 2:é 1"a" #61# |YQ==| [a]b {KDE6YSk=}
    "2020-01-01T00:00:00Z" "2020-13-01T00:00:60.5+01:00"
"""
_PREFIXES = r"' ` , ,@ ,. #' #` #, #; #_ #1= #a/b #inst #t #é @ ~ ~@ ^a #? #= #::".encode().split()
_BRACKETS = [(b"(", b")"), (b"[", b"]"), (b"{", b"}"), (b"#(", b")"), (b"#{", b"}"), (b"#[", b"]")]
_gaps = st.sampled_from([b" ", b" ", b" ", b"", b"\n", b"\n ", b"\n  "])


def _holders(data):
    def bracketed(pair, items, closed):
        return pair[0] + b"".join(map(b"".join, items)) + pair[1] * closed

    items, closed = st.lists(st.tuples(data, _gaps), max_size=4), st.sampled_from([1] * 9 + [0, 2])
    prefixed = st.tuples(st.sampled_from(_PREFIXES), _gaps, data).map(b"".join)
    return prefixed | st.builds(bracketed, st.sampled_from(_BRACKETS), items, closed)


#: Mostly sound, so that reading gets deep inside them.
nested_texts = st.recursive(
    st.sampled_from([*_ATOMS.encode().split(), b"|a b|"]), _holders, max_leaves=10
).map(lambda text: text + b" z")
cuts = st.lists(st.integers(0, 200), max_size=12)


def framed(payloads, framing):
    """`payloads` as a stream with that framing."""
    if framing == "hex6":
        return b"".join(b"%06x" % len(payload) + payload for payload in payloads)
    if framing == "u32be":
        return b"".join(len(payload).to_bytes(4, "big") + payload for payload in payloads)
    return b"\n".join(payloads)


@st.composite
def streams(draw):
    """Bytes, perhaps cut short, and the options (with `limits` as a dict) to read them with."""
    framing = draw(st.sampled_from([None, None, *FRAMINGS]))
    encoding = draw(st.sampled_from([None, None, None, "utf-16", "latin-1", "shift_jis"]))
    payloads = draw(st.lists(texts | nested_texts, min_size=1, max_size=3))
    if encoding == "utf-16" and draw(st.booleans()):
        payloads = [payload.decode(errors="ignore").encode("utf-16-le") for payload in payloads]
    data = framed(payloads, framing)
    limits = {"max_depth": 3, "max_datum_bytes": draw(st.integers(4, 40)), "max_number_length": 3}
    options = {
        "framing": framing,
        "encoding": encoding,
        "limits": draw(st.sampled_from([{}, {}, limits])),
    }
    return data[: len(data) - draw(st.sampled_from([0, 0, 0, 1, 3]))], options


def transcript(chunks, options, package=streamread, method="read"):
    """Everything that reading `chunks` gives, as text: values, spans and errors."""
    parser = package.Parser(**{**options, "limits": package.Limits(**options.get("limits", {}))})
    lines, chunks = [], list(chunks)
    most = 2 * sum(map(len, chunks)) + 2  # a byte ends at most one datum, and one error
    for chunk in [*chunks, None]:
        parser.feed_eof() if chunk is None else parser.feed(chunk)
        while True:
            assert len(lines) <= most
            try:
                value = getattr(parser, method)()
            except package.ReadError as error:
                lines.append(describe_error(error))
                continue
            if value is package.NEED_DATA or value is package.EOF:
                break
            lines.append(f"{describe(value)} {parser.span}")
    assert value is package.EOF
    return lines


def describe_error(error):
    """The class and the public fields of `error`, which must render."""
    assert error.render().startswith(str(error))
    fields = {name: field for name, field in vars(error).items() if name[0] != "_"}
    return f"{type(error).__name__} {fields}"


def describe(root):
    """Like `repr`, but for any depth, sharing and size of number, and with sets in order."""
    parts, seen, unvisited = [], {}, [root]
    while unvisited:
        value = unvisited.pop()
        kind = type(value).__name__
        if kind in ("list", "Vector", "tuple"):
            inner = list(value)
        elif kind in ("dict", "FrozenDict"):
            inner = [part for entry in value.items() for part in entry]
        elif kind in ("DottedList", "Tagged", "Syntax"):
            inner = [getattr(value, field) for field in value.__match_args__]
        elif kind in ("int", "Fraction"):
            parts.append(f"{kind} {value.numerator:x}/{value.denominator:x}")
            continue
        else:
            parts.append(str(sorted(map(describe, value))) if kind == "frozenset" else repr(value))
            continue
        if inner and id(value) in seen:
            parts.append(f"again {seen[id(value)][0]}")
        else:
            seen[id(value)] = len(parts), value
            parts.append(f"{kind} of {len(inner)}")
            unvisited += reversed(inner)
    return ", ".join(parts)
