"""What a SOURCE argument names: a path, `-` or `tcp://host:port`."""

from __future__ import annotations

import contextlib
import errno
import os
import re
import select
import stat
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import click

from streamread.reading.compression import expanded

from .options import Reading
from .progress import BAR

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
        self._descriptor = -1
        self.name = STDIN if where == "-" else str(where)
        self.options = reading.options(self.name, network=isinstance(where, Address))

    @contextlib.contextmanager
    def chunks(self) -> Iterator[Iterator[bytes]]:
        """Its bytes as they arrive. To wait for them blocks the thread.

        A compressed file is expanded, and one that takes a while gets a progress bar.
        """
        descriptor = self._descriptor = self._open_descriptor()
        try:
            with BAR.showing(self.name) as advance:
                chunks = _read(descriptor, advance)
                yield chunks if isinstance(self._where, Address) else expanded(chunks, self.name)
        finally:
            os.close(descriptor)

    def falls_silent(self) -> bool:
        """Wait a moment for more of the `chunks`, and tell whether none has come."""
        return not select.select([self._descriptor], [], [], PATIENCE)[0]

    def _open_descriptor(self) -> int:
        if isinstance(self._where, Address):
            import socket

            return socket.create_connection(self._where).detach()
        if self._where != "-":
            # Otherwise opening a terminal could make it the one that controls this process.
            return os.open(self._where, os.O_RDONLY | os.O_NOCTTY)
        if sys.stdin is None or sys.stdin.closed:
            raise OSError(errno.EBADF, "standard input is closed")
        return os.dup(sys.stdin.fileno())


def _read(descriptor: int, advance: Callable[[int, int], None] | None) -> Iterator[bytes]:
    regular = stat.S_ISREG(os.fstat(descriptor).st_mode)
    while True:
        try:
            chunk = os.read(descriptor, _CHUNK)
        except BlockingIOError:  # the parent made it non-blocking
            select.select([descriptor], [], [])
            continue
        if not chunk:
            return
        if regular and advance:
            done = os.lseek(descriptor, 0, os.SEEK_CUR)
            advance(done, max(done, os.fstat(descriptor).st_size))
        yield chunk


def _parse_sources(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> list[str | Address]:
    return [parse_address(t) if t.lower().startswith("tcp://") else t for t in texts or ["-"]]


#: Gives a command `sources`, a list of paths and addresses that is never empty.
sources_argument = click.argument(
    "sources",
    nargs=-1,
    type=click.Path(readable=False),
    metavar="[SOURCE]...",
    callback=_parse_sources,
)
