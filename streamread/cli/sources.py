"""What a SOURCE argument names: a path, `-` or `tcp://host:port`."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import re
import select
import stat
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

import click

from streamread.reading.compression import expanded

from .options import Reading
from .progress import BAR
from .system import can_read, open_to_read, paths_meant_by

STDIN = "<stdin>"
#: A source that gives nothing for this many seconds has fallen silent.
PATIENCE = 0.25
_CHUNK = 128 * 1024


class Address(NamedTuple):
    """Where a TCP server is."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(text: str) -> Address:
    """The address in `host:port` or `[host]:port`, with or without `tcp://`."""
    found = re.fullmatch(r"(?i:tcp://)?(?:\[([^]]+)]|([^:/]+)):([0-9]{1,5})/?", text)
    if not found or not 0 < int(found[3]) < 65536:
        raise click.BadParameter(f"{text!r} is not an address such as localhost:4005 or [::1]:4005")
    return Address(parse_host(found[1] or found[2]), int(found[3]))


def parse_host(text: str) -> str:
    """`text`, if it has the form of a host's name or number."""
    try:
        text.encode("idna")
    except UnicodeError:
        raise click.BadParameter(f"{text!r} is not a host name") from None
    return text


class Source:
    """One SOURCE, with the `options` to read it by."""

    def __init__(self, where: str | Address, reading: Reading) -> None:
        self._where = where
        self._is_ready: Callable[[], bool] = lambda: True
        self.name = STDIN if where == "-" else str(where)
        self.options = reading.options(self.name, network=isinstance(where, Address))

    @contextlib.contextmanager
    def chunks(self) -> Iterator[Iterator[bytes]]:
        """Its bytes as they arrive. To wait for them blocks the thread.

        A compressed file is expanded, and one that takes a while gets a progress bar.
        """
        if isinstance(self._where, Address):
            import socket

            with socket.create_connection(self._where) as peer:
                self._is_ready = lambda: bool(select.select([peer], [], [], PATIENCE)[0])
                yield self._arriving(peer.recv)
            return
        with self._opened(self._where) as file, BAR.showing(self.name) as advance:
            self._is_ready = lambda: can_read(file.fileno(), PATIENCE)
            chunks = self._arriving(file.read)
            if advance and stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                chunks = _with_progress(chunks, file, advance)
            yield expanded(chunks, self.name)

    def falls_silent(self) -> bool:
        """Wait a moment for more of the `chunks`, and tell whether none has come."""
        return not self._is_ready()

    def _arriving(self, read: Callable[[int], bytes | None]) -> Iterator[bytes]:
        # The waits are short, since on Windows Ctrl-C takes effect only between two of them.
        while (chunk := read(_CHUNK) if self._is_ready() else None) != b"":
            if chunk is not None:
                yield chunk

    @staticmethod
    def _opened(path: str) -> contextlib.AbstractContextManager[io.RawIOBase]:
        if path != "-":
            return open_to_read(path)
        if sys.stdin is None or sys.stdin.closed:
            raise OSError(errno.EBADF, "standard input is closed")
        # Only this object gives what is typed on a Windows console as UTF-8.
        return contextlib.nullcontext(cast("io.BufferedReader[io.RawIOBase]", sys.stdin.buffer).raw)


def _with_progress(
    chunks: Iterator[bytes], file: io.RawIOBase, advance: Callable[[int, int], None]
) -> Iterator[bytes]:
    for chunk in chunks:
        done = file.tell()
        advance(done, max(done, os.fstat(file.fileno()).st_size))
        yield chunk


def _parse_sources(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> list[str | Address]:
    sources: list[str | Address] = []
    for text in texts or ["-"]:
        is_address = text.lower().startswith("tcp://")
        sources += [parse_address(text)] if is_address else paths_meant_by(text)
    return sources


#: Gives a command `sources`, a list of paths and addresses that is never empty.
sources_argument = click.argument(
    "sources",
    nargs=-1,
    type=click.Path(readable=False),
    metavar="[SOURCE]...",
    callback=_parse_sources,
)
