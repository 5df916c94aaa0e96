"""What is sent is read back, in any encoding, or else it is refused."""

import encodings
import pkgutil
import random

import pytest

from streamread import Parser, Symbol, encode, iterloads

# Characters that some codec writes as another, or that switch its state, among ordinary ones.
AWKWARD = (
    '¥‾\\~"\x1b\x0e\x0f+-{}$B(¢£¬‖−〜—·\u00a0\u00ad\u3164\ufeff\u0304\u309aéÊかあ表한😀\x85\n '
)


def is_text_codec(name):
    try:
        Parser(encoding=name)
    except LookupError:
        return False
    return True


CODECS = [
    each.name for each in pkgutil.iter_modules(encodings.__path__) if is_text_codec(each.name)
]


@pytest.mark.parametrize("encoding", ["shift_jis", "euc_jp", "cp932"])
@pytest.mark.parametrize("framing", [None, "line", "nul", "hex6"])
def test_a_character_that_would_come_back_as_another_is_refused(encoding, framing):
    with pytest.raises(ValueError, match="position 2"):
        encode(['¥" x "'], encoding=encoding, framing=framing)
    sent = encode(['表" x "'], encoding=encoding, framing=framing)
    assert list(iterloads(sent, encoding=encoding, framing=framing)) == [['表" x "']]


@pytest.mark.filterwarnings("ignore:.*invalid .*escape sequence")
@pytest.mark.parametrize("encoding", CODECS)
def test_a_value_reads_back_equal_or_is_refused(encoding, whole_corpus):
    rng = random.Random(encoding)
    spelled = bytes(rng.choices(range(256), k=200)).decode(encoding, "ignore")

    def text():
        letters = rng.choice([AWKWARD, AWKWARD[:12], spelled or "a", "ab"])
        return "".join(rng.choices(letters, k=rng.randint(1, 4)))

    for framing in (None, "line", "hex6"):
        options, data, stream = {"encoding": encoding, "framing": framing}, [], b""
        for _ in range(400 if whole_corpus else 25):
            datum = rng.choice([text(), Symbol(text()), [text(), Symbol(text()), 1]])
            try:
                stream += encode(datum, **options)
            except ValueError:
                continue
            data.append(datum)
        assert data
        assert list(iterloads(stream, **options)) == data


def test_text_that_is_fed_after_bytes_is_not_changed_either():
    parser = Parser(encoding="shift_jis")
    parser.feed(b'("')
    with pytest.raises(UnicodeEncodeError):
        parser.feed("¥")


def test_a_dialect_of_bytes_is_not_sent_in_a_wide_encoding():
    with pytest.raises(ValueError, match="utf-16"):
        encode([b"a"], dialect="csexp", encoding="utf-16")


@pytest.mark.parametrize(("dialect", "sent"), [("generic", b'("it")\n'), ("csexp", b"(2:it)")])
def test_default_stands_in_for_an_unknown_value(dialect, sent):
    assert encode([object()], dialect=dialect, default=lambda value: "it") == sent
