"""Checks one source: as a stream while it is sound, and as a whole text once it is not."""

import collections
import itertools
import time
from collections.abc import Callable, Iterable, Iterator

from streamread import DatumIterator, LimitError, Options, Parser, ReadError, dialects

from .report import Report, say
from .sources import Source

_MIB = 1024 * 1024
#: The most that is held in memory to be diagnosed, of a file and of any other source.
MOST_OF_FILE, MOST_OF_STREAM = 256 * _MIB, 64 * _MIB
#: For how many seconds errors are held back while a stream keeps us waiting for its end.
LONGEST_WAIT = 3.0


class _FoundError(Exception):
    """Ends the reading of a source that is to be diagnosed."""


def _too_large(most: int) -> str:
    return f"it is over {most // _MIB} MiB"


def _excuse(source: Source, why: str) -> None:
    say(f"{source.name}: {why}, so errors are shown as they are met, with fewer hints")


def _is_plain_kicad(source: Source) -> bool:
    """Whether `source` is a text such as KiCad itself would be given."""
    others = (source.options.get(name) for name in ("framing", "prefix", "envelope", "encoding"))
    return dialects.get(source.options["dialect"]).name == "kicad" and not any(others)


class _Recording:
    """Passes on the chunks of a source, and keeps them while they are no more than `most` bytes."""

    def __init__(self, chunks: Iterator[bytes], most: int) -> None:
        self.rest, self.most = chunks, most
        self.kept: list[bytes] = []
        self.size = 0
        self.has_ended = False

    def __iter__(self) -> Iterator[bytes]:
        for chunk in self.rest:
            self.size += len(chunk)
            if self.size <= self.most:
                self.kept.append(chunk)
            else:
                self.kept.clear()
            yield chunk
        self.has_ended = True

    def is_whole(self) -> bool:
        """Whether all the chunks so far are kept."""
        return self.size <= self.most

    def finish(self, source: Source) -> str | None:
        """Keep the rest too. If that cannot be done, say why not."""
        waited = 0.0
        while not self.has_ended:
            if self.size > self.most:
                return _too_large(self.most)
            since = time.monotonic()
            is_silent = source.falls_silent()
            waited += time.monotonic() - since
            if waited > LONGEST_WAIT:
                return "it has not ended"
            if not is_silent:
                chunk = next(self.rest, None)
                self.has_ended = chunk is None
                self.kept.append(chunk or b"")
                self.size += len(self.kept[-1])
        return None


class Checker:
    """Shows the errors of sources through `report`, and counts their `good` data."""

    def __init__(self, report: Report) -> None:
        self._report = report
        self.good = 0

    def check(self, source: Source, *, is_file: bool) -> None:
        """Check `source`. If it `is_file` it can be read again, so none of it need be kept."""
        most, may_slip = MOST_OF_FILE if is_file else MOST_OF_STREAM, _is_plain_kicad(source)
        is_unsound, errors = False, self._report.errors
        if is_file and not may_slip:
            with source.chunks() as chunks:
                if self._read_unless(lambda: True, source, chunks, most):
                    return
            is_unsound = True
        with source.chunks() as chunks:
            recording = _Recording(chunks, most)
            if is_unsound or not self._read_unless(recording.is_whole, source, recording, most):
                self._diagnose(source, recording)
            elif may_slip and errors == self._report.errors:
                self._find_slips(source, recording)

    def _find_slips(self, source: Source, recording: _Recording) -> None:
        from .kicad_slips import slips_in

        if not recording.is_whole():
            say(f"{source.name}: {_too_large(recording.most)}, so only its syntax was checked")
        errors = self._report.errors
        for error in slips_in(b"".join(recording.kept), source.name):
            self._report.bad_data(error)
        self.good -= self._report.errors > errors  # KiCad's files hold one datum

    def _read_unless(
        self, is_at_hand: Callable[[], bool], source: Source, chunks: Iterable[bytes], most: int
    ) -> bool:
        """Read to the end and answer `True`, unless an error comes while the text `is_at_hand`."""

        def on_error(error: ReadError) -> None:
            if is_at_hand():
                raise _FoundError
            if self._report.errors == errors:
                _excuse(source, _too_large(most))
            self._report.bad_data(error)

        good, errors = self.good, self._report.errors
        try:
            try:
                self._read(chunks, {**source.options, "on_error": on_error})
            except LimitError as fatal:
                self._report.bad_data(fatal)  # to diagnose it would be to hold more than the limit
            except ReadError as fatal:
                on_error(fatal)
        except _FoundError:
            self.good = good
            return False
        return True

    def _read(self, chunks: Iterable[bytes], options: Options) -> None:
        pieces, counter = filter(None, chunks), itertools.count()
        data = DatumIterator(Parser(**options), lambda size: next(pieces, b""))
        try:
            collections.deque(zip(data, counter, strict=False), maxlen=0)
        finally:
            self.good += next(counter)

    def _diagnose(self, source: Source, recording: _Recording) -> None:
        from streamread.diagnosis.mending import examine  # sound sources never wait for this

        streaming: Options = {**source.options, "on_error": self._report.bad_data}
        try:
            why_not = recording.finish(source)
        except (OSError, EOFError) as failure:
            self._read(_failing_after(recording.kept, failure), streaming)
            return
        if why_not:
            _excuse(source, why_not)
            self._read(itertools.chain(_taken(recording.kept), recording.rest), streaming)
            return
        text = b"".join(recording.kept)
        recording.kept.clear()
        errors, good = examine(text, source.options)
        self.good += good
        for error in errors:
            self._report.bad_data(error)


def _taken(chunks: list[bytes]) -> Iterator[bytes]:
    """`chunks`, each of which is freed once it has been read."""
    chunks.reverse()
    while chunks:
        yield chunks.pop()


def _failing_after(chunks: list[bytes], failure: Exception) -> Iterator[bytes]:
    yield from chunks
    raise failure
