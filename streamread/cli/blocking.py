"""Lets the code that prints from a `Reader` run with no event loop, which is slow to import."""

import contextlib
import functools
import re
from collections.abc import Callable, Coroutine, Iterator
from typing import Any, TypeAlias

import streamread
from streamread import EOF, NEED_DATA, Position, Span
from streamread.reading.options import new_driver

from .sources import Source

#: `batch_or_stall` counts this much input with no whole datum as a stall.
_MOST_HELD = 1024 * 1024


def run_blocking(work: Coroutine[Any, Any, None]) -> None:
    """Run `work`, which awaits nothing but a `BlockingReader` and so is never suspended."""
    for request in work.__await__():
        raise RuntimeError(f"there is no event loop to wait for {request!r}")


class BlockingReader:
    """The methods of `Reader` that printing uses. Where those would wait, these block."""

    def __init__(self, source: Source, chunks: Iterator[bytes]) -> None:
        self._source, self._chunks = source, chunks
        self._driver = new_driver(**source.options)
        self._streams_items = self._stalled = False
        self._postponed: streamread.ReadError | None = None
        #: Where the datum began that was unfinished when the input ended, if one was.
        self.last_begun: Position | None = None

    @property
    def span(self) -> Span:
        """The span of the last datum."""
        return self._driver.span

    @property
    def position(self) -> Position:
        """The position of the next character; for a datum that is half read, of its start."""
        return self._driver.position

    @property
    def unfinished(self) -> bool:
        """Whether a datum has been begun and waits for more input."""
        return self._driver.unfinished

    @property
    def prefix(self) -> re.Match[str] | None:
        """The match for the prefix of the last datum."""
        return self._driver.prefix

    def _fill(self) -> int:
        chunk = next(self._chunks, None)
        if chunk is None:
            if self.unfinished and not self._streams_items:
                self.last_begun = self._driver.resume_point
            self._driver.feed_eof()
        else:
            self._driver.feed(chunk)
        self._stalled = False
        return len(chunk or b"")

    def _complete(self, attempt: Callable[[], Any]) -> Any:
        self._handle_postponed()
        while (answer := attempt()) is NEED_DATA:
            self._fill()
        return answer

    async def read(self) -> Any:
        """The next datum, or `EOF`."""
        return self._complete(self._driver.read)

    async def read_syntax(self) -> Any:
        """The next datum as a `Syntax`, or `EOF`."""
        return self._complete(self._driver.read_syntax)

    async def peek(self) -> Any:
        """The next character, which stays unread, or `EOF`."""
        return self._complete(self._driver.peek)

    @contextlib.contextmanager
    def looking_ahead(self, most: int) -> Iterator[Iterator[str]]:
        """Up to `most` of the next characters. Those that are taken are pushed back afterwards."""
        taken: list[str] = []

        def characters() -> Iterator[str]:
            while len(taken) < most and (char := self._complete(self._driver.getc)) is not EOF:
                taken.append(char)
                yield char

        yield characters()
        for char in reversed(taken):
            self._driver.ungetc(char)

    def batches(self) -> "_Steps":
        """For each arrival, an iterator of its data. `span` and `prefix` follow that iterator."""
        read = self._driver.read
        return _Steps(lambda: self._batch_from(self._complete(read), read))

    def batch_or_stall(self) -> Any:
        """The next batch or `EOF`; an empty list if the source is silent, or a datum is long."""
        held, read = 0, self._driver.read
        self._handle_postponed()
        while (first := read()) is NEED_DATA:
            may_stall = self.unfinished and not self._stalled
            if may_stall and (held > _MOST_HELD or self._source.falls_silent()):
                self._stalled = True
                return []
            held += self._fill()
        return self._batch_from(first, read)

    def item_batches(self) -> "_Steps":
        """Like `batches`, for the items of the next list or vector."""
        read = functools.partial(next, self._driver.items(), EOF)

        def next_batch() -> Any:
            first = self._complete(read)
            self._streams_items = first is not EOF
            return self._batch_from(first, read)

        return _Steps(next_batch)

    def _batch_from(self, first: Any, read: Callable[[], Any]) -> Any:
        return EOF if first is EOF else self._arrived(first, read)

    def _arrived(self, datum: Any, read: Callable[[], Any]) -> Iterator[Any]:
        # An error ends the batch, so that it is shown after the data before it are printed.
        on_error, self._driver.on_error = self._driver.on_error, None
        try:
            while datum is not NEED_DATA and datum is not EOF:
                yield datum
                datum = read()
        except streamread.ReadError as error:
            self._postponed = error
        finally:
            self._driver.on_error = on_error

    def _handle_postponed(self) -> None:
        error, self._postponed = self._postponed, None
        if error is not None:
            self._driver.handle(error)


AnyReader: TypeAlias = "streamread.Reader | BlockingReader"


class _Steps:
    """For `async for`: what `get` answers, until that is `EOF`."""

    def __init__(self, get: Callable[[], Any]) -> None:
        self._get = get

    def __aiter__(self) -> "_Steps":
        return self

    async def __anext__(self) -> Any:
        if (value := self._get()) is EOF:
            raise StopAsyncIteration
        return value
