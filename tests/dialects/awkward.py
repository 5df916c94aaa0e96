"""Values that readers and writers often get wrong. Everything here is the same on each run."""

import math
import random
import struct
from fractions import Fraction

#: Every C0 and C1 control character, and delete.
CONTROLS = [chr(code) for code in (*range(0x20), *range(0x7F, 0xA0))]
ASTRAL = ["\U00010000", "\U0001f600", "\U0001d538", "\U000e0001", "\U000f0000", "\U0010ffff"]
#: Odd spaces, marks, curly quotes, foreign digits, and letters whose case does not map one to one.
UNUSUAL = list(
    "\xa0\xad\xe9\xff\xdf\xb5\u0130\u0131\u017f\u01c5\u0301\u03bb\u03a3\u03c2\u0661\u1680\u2003"
    "\u200b\u2018\u201c\u201d\u2028\u2029\u212a\u25cc\u3000\u4e2d\ud7ff\ue000\ufeff\ufffd\uffff"
)
#: One-character strings: all of ASCII, and the three lists above.
CHARACTERS = sorted({*map(chr, range(0x80)), *CONTROLS, *ASTRAL, *UNUSUAL})

#: Names that are, or nearly are, numbers in some Lisp.
NUMBER_LIKE = """
    0 1 -1 +1 007 1. 1.0 .5 -.5 +.5 1e3 1E3 1e+3 1d0 1f0 1s0 1l0 1e400 1e 1.e e1 1/2 -1/2 1/0 1/ /2
    1+ 1- + - ++ -- +. -. +a -a -> ->x 1a 1_0 1,000 1.2.3 1# 1#.# 0x1f 1N 1.5M 2r10 +i -i i 1+2i 1i
    1@2 +inf.0 -inf.0 +nan.0 +INF.0 +inf.0i +inf.1 inf nan NaN 1.0e+INF 0.0e+NaN 5E400123
""".split()
_SYNTAX_LIKE = r"""
    . .. ... a.b .a a. : :: :a a: a:b a::b / a/b a/b/c # ## #a a# #t #f #:a #{ }# a}#b #{a}# #| |#
    | || a|b |a| \ \\ a\b a\ \x41; \n ?a a? @ @a ,@ 'a a'b `a ,a ;a a;b (a) [a] {a} "a" ^a ~a &a
""".split()
_WORDS = "a foo Foo FOO fooBar nil NIL Nil t T true false null quote list->vector *x* set!".split()

#: Names for symbols and keywords.
SYMBOL_NAMES = list(
    dict.fromkeys(
        [
            *("", " ", "a b", " a", "a ", "a\nb", "a\r\nb", "\u0661\u0662", "stra\xdfe", "x" * 300),
            *_WORDS,
            *NUMBER_LIKE,
            *_SYNTAX_LIKE,
            *CHARACTERS,
            *(f"a{char}b" for char in CHARACTERS),
        ]
    )
)

STRINGS = [
    *("", "plain", '""', 'say "hi"', "C:\\", "\\\\", '\\"', "\\n", "\\x41;", "\\u0041", "x" * 2000),
    *("a\r\nb", "a\n  b", "a\\\n  b", '") (evil "', "; no comment", "#| nor this |#"),
    "".join(CHARACTERS),
    *CHARACTERS,
    # An escape must not swallow the digits or the semicolon after it.
    *(f"{char}01f;" for char in (*CONTROLS, *ASTRAL, *UNUSUAL)),
]

#: No NaN, since it equals nothing.
FINITE_FLOATS = [
    *(0.0, -0.0, 1.0, -1.5, 0.1, 1 / 3, 100.0, 1e-7, 1e15, 1e16, 1e21, 1e22, 1e23, 123456789.125),
    *(5e-324, -5e-324, 1e-310, 2.225073858507201e-308, 2.2250738585072014e-308),
    *(1.7976931348623157e308, -1.7976931348623157e308, 9007199254740994.0, 3.4028235e38),
]
FLOATS = [*FINITE_FLOATS, math.inf, -math.inf]

INTEGERS = [
    *(0, 1, -1, 10**18, 10**19, -(10**100), 7**1000),
    10**5000 + 1,  # more digits than `int` and `str` take by default
    *(
        sign * 2**bits + step
        for bits in (31, 32, 53, 60, 61, 62, 63, 64)
        for sign in (1, -1)
        for step in (-1, 0, 1)
    ),
]

RATIOS = [
    *(Fraction(1, 2), Fraction(-1, 3), Fraction(22, 7), Fraction(1, 2**64)),
    *(Fraction(-(10**40) - 1, 10**20), Fraction(3**700, 2**1100)),
]


def random_floats(count, seed=0):
    """Finite floats with random bits; one in eight is subnormal."""
    rng = random.Random(seed)
    found = []
    while len(found) < count:
        bits = rng.getrandbits(64 if len(found) % 8 else 52)
        (value,) = struct.unpack("<d", struct.pack("<Q", bits))
        if math.isfinite(value):
            found.append(value)
    return found


def random_integers(count, seed=0):
    """Integers of either sign and up to 400 bits."""
    rng = random.Random(seed)
    return [rng.choice((1, -1)) * rng.getrandbits(rng.randint(1, 400)) for _ in range(count)]


def random_ratios(count, seed=0):
    """Ratios that are not whole."""
    pairs = zip(random_integers(count, seed), random_integers(count, seed + 1), strict=True)
    return [Fraction(2 * top + 1, 2 * abs(bottom) + 2) for top, bottom in pairs]


def random_texts(count, seed=0):
    """Short texts, for names or strings, that are dense in syntax."""
    rng = random.Random(seed)
    pools = [CHARACTERS, "\\|\"#;:.'`,(){}[] ", "0123456789+-./eix", "abXY"]
    return [
        "".join(rng.choice(rng.choice(pools)) for _ in range(rng.randint(1, 8)))
        for _ in range(count)
    ]


def random_trees(count, atoms, builders=(list,), seed=0):
    """Nests of `atoms`. Each of `builders` makes a holder from a list of items, perhaps empty."""
    rng = random.Random(seed)

    def tree(depth):
        if depth and (depth == 4 or rng.random() < 0.6):
            return rng.choice(atoms)
        return rng.choice(builders)([tree(depth + 1) for _ in range(rng.randint(0, 5))])

    return [tree(0) for _ in range(count)]


def random_characters(count, seed=0):
    """Characters from the first two planes, where most scripts and marks are."""
    rng = random.Random(seed)
    codes = (rng.randrange(0x20000 - 0x800) for _ in range(count))
    return [chr(code + 0x800 * (code >= 0xD800)) for code in codes]
