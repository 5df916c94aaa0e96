"""Envelopes: what a container's engine, a terminal or a tool wraps round each line of a log.

An envelope keeps no state. It opens whole lines, many at a time where it can, and says only when
asked what it cut out of them. Its lines end in LF, or CRLF: a lone CR is part of the text.
"""

import abc
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

from ..interrupts import raise_any_interrupt

#: What the option `envelope=` takes.
Envelopes: TypeAlias = str | re.Pattern[str] | Sequence[str | re.Pattern[str]]
#: What the envelopes of one line say.
Fields: TypeAlias = dict[str, str | None]
#: Where some wrapping begins and ends, and how many bytes of text it stands for.
Cut: TypeAlias = tuple[int, int, int]

#: Control sequences, links and titles, and short escapes such as the one of `tput sgr0`.
COLOUR_CODE = re.compile(
    rb"\x1b(?:\[[0-?]*+[ -/]*+[@-~]|\][^\x07\x1b\n]*+(?:\x07|\x1b\\)|[ -/]++[0-~]|[0-Z^-~])"
)
_STREAMS = ("stdout", "stderr")


class Contents(NamedTuple):
    """What some lines hold. The text goes on in the stream's next lines, unless it ends in LF."""

    #: The index after the last of those lines.
    end: int
    text: bytes
    stream: str = ""


class Envelope(abc.ABC):
    """One kind of wrapping."""

    #: What a line should be, for the error about one that is not.
    wanted = ""

    @abc.abstractmethod
    def open(self, lines: bytes, start: int) -> Contents | None:
        """The contents of one or more `lines` from `start` on; `None` if the first has no such."""

    @abc.abstractmethod
    def cuts(self, lines: bytes) -> Iterator[Cut]:
        """What one call of `open` took out of these `lines`, in order."""

    def fields(self, line: bytes) -> Fields:
        """What the envelope of `line` says."""
        return {}


def line_end(lines: bytes, start: int) -> int:
    """The index after the line at `start`."""
    return lines.find(b"\n", start) + 1 or len(lines)


def _each_line(lines: bytes, start: int = 0) -> Iterator[tuple[int, bytes]]:
    while start < len(lines):
        end = line_end(lines, start)
        yield start, lines[start:end]
        start = end


def _decoded(text: bytes) -> str:
    return text.decode(errors="surrogateescape")


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


class Cri(Envelope):
    """The logs of containerd and CRI-O. The tag P marks a part of a line, and F its end."""

    wanted = "a CRI log line, `TIME STREAM TAG text`"

    def __init__(self) -> None:
        header = rb"([^ \n]++) (stdout|stderr) ([FP])(?::\S*+)?(?: |(?=\r?\n)|\Z)"
        self._header, self._headers = re.compile(header), re.compile(b"(?m)^" + header)
        # With a literal LF first, these leap from line to line.
        self._later_header = re.compile(rb"\n[^ ]++ std... F ")
        self._run_end = {s: re.compile(rb"\n(?![^ \n]++ %s F )" % s.encode()) for s in _STREAMS}

    def open(self, lines: bytes, start: int) -> Contents | None:
        """One part of a line, or all the ends of lines that follow each other in one stream."""
        if (header := self._header.match(lines, start)) is None:
            return None
        start, stream = header.end(), header[2].decode()
        if header[3] == b"P":
            end = line_end(lines, start)
            return Contents(end, _without_line_end(lines[start:end]), stream)
        end = found.end() if (found := self._run_end[stream].search(lines, start)) else len(lines)
        return Contents(end, self._later_header.sub(b"\n", lines[start:end]), stream)

    def cuts(self, lines: bytes) -> Iterator[Cut]:
        """The headers."""
        return ((*header.span(), 0) for header in self._headers.finditer(lines))

    def fields(self, line: bytes) -> Fields:
        """The time and the stream."""
        time, stream, _ = _decoded(line).split(" ", 2)
        return {"time": time, "stream": stream}


def _without_line_end(line: bytes) -> bytes:
    return line.removesuffix(b"\n").removesuffix(b"\r")


class Docker(Envelope):
    """The logs of Docker's json-file driver. A `log` with no line end is a part of a line."""

    wanted = "a Docker log line, a JSON object with `log` and `stream`"

    def __init__(self) -> None:
        import json

        self._decode = json.JSONDecoder().decode
        self._text_start = re.compile(rb'"log"\s*+:\s*+"')
        self._special = re.compile(rb'\\u[dD][89abAB]..\\u....|\\u....|\\.|"')

    def _entry(self, line: bytes) -> tuple[bytes, str, object] | None:
        """The text, the stream and the time of `line`."""
        try:
            match self._decode(_decoded(line)):
                case {"log": str(text), "stream": str(stream)} as entry if stream in _STREAMS:
                    return _encoded(text), stream, entry.get("time")
        except (ValueError, RecursionError) as failure:
            raise_any_interrupt(failure)
        return None

    def open(self, lines: bytes, start: int) -> Contents | None:
        """All the lines that follow each other in one stream, up to the first part."""
        texts: list[bytes] = []
        end, stream = start, ""
        for _, line in _each_line(lines, start):
            if (entry := self._entry(line)) is None or (texts and entry[1] != stream):
                break
            text, stream, _ = entry
            texts.append(text)
            end += len(line)
            if not text.endswith(b"\n"):
                break
        return Contents(end, b"".join(texts), stream) if texts else None

    def cuts(self, lines: bytes) -> Iterator[Cut]:
        """What stands round each string `log`, and the escapes in it."""
        for start, line in _each_line(lines):
            text_start = found.end() if (found := self._text_start.search(line)) else 0
            yield start, start + text_start, 0
            for special in self._special.finditer(line, text_start):
                if special[0] == b'"':
                    yield start + special.start(), start + len(line), 0
                    break
                yield start + special.start(), start + special.end(), self._size(special[0])

    def _size(self, escape: bytes) -> int:
        if len(escape) == 2:
            return 1
        return len(self._decode(f'"{escape.decode()}"').encode(errors="replace"))

    def fields(self, line: bytes) -> Fields:
        """The time and the stream."""
        entry = self._entry(line)
        assert entry is not None
        _, stream, time = entry
        return {"time": None if time is None else str(time), "stream": stream}


class Ansi(Envelope):
    """The codes that colour a terminal's text. Every line is in this envelope."""

    def open(self, lines: bytes, start: int) -> Contents:
        """All the lines."""
        return Contents(len(lines), COLOUR_CODE.sub(b"", lines[start:]))

    def cuts(self, lines: bytes) -> Iterator[Cut]:
        """The codes."""
        return ((*code.span(), 0) for code in COLOUR_CODE.finditer(lines))


class Heading(Envelope):
    """What a user's pattern matches at the start of every line. A blank line need not match."""

    def __init__(self, pattern: re.Pattern[str]) -> None:
        self._pattern = pattern
        self.wanted = f"a line that begins with the envelope {pattern.pattern!r}"

    def _match(self, line: bytes) -> re.Match[str] | None:
        return self._pattern.match(_decoded(_without_line_end(line)))

    def _sizes(self, lines: bytes, start: int) -> Iterator[tuple[int, bytes, int]]:
        """Each line's index, the line and the size of its heading, until one has none."""
        for index, line in _each_line(lines, start):
            if not ((match := self._match(line)) or line.isspace()):
                return
            yield index, line, len(_encoded(match[0])) if match else 0

    def open(self, lines: bytes, start: int) -> Contents | None:
        """All the lines that match."""
        end, texts = start, []
        for _, line, size in self._sizes(lines, start):
            texts.append(line[size:])
            end += len(line)
        return Contents(end, b"".join(texts)) if texts else None

    def cuts(self, lines: bytes) -> Iterator[Cut]:
        """The matches."""
        return ((index, index + size, 0) for index, _, size in self._sizes(lines, 0))

    def fields(self, line: bytes) -> Fields:
        """The named groups."""
        return match.groupdict() if (match := self._match(line)) else {}


_BUILT_IN: dict[str, type[Cri | Docker | Ansi]] = {"cri": Cri, "docker": Docker, "ansi": Ansi}


def find_envelopes(option: Envelopes) -> list[Envelope]:
    """The envelopes that the option `envelope=` asks for, outermost first."""
    several: Sequence[object] = option if isinstance(option, list | tuple) else [option]
    return [*map(_find_envelope, several)]


def _find_envelope(option: object) -> Envelope:
    if isinstance(option, re.Pattern) and isinstance(option.pattern, str):
        return Heading(option)
    choices = f"{', '.join(map(repr, _BUILT_IN))}, a pattern from re.compile(str), or a list"
    if not isinstance(option, str):
        raise TypeError(f"envelope takes {choices}; not {option!r}")
    if option not in _BUILT_IN:
        raise ValueError(f"unknown envelope {option!r}; it takes {choices}")
    return _BUILT_IN[option]()
