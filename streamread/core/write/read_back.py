"""Reads written text back, for the tables whose writers cannot be taken on trust."""

from collections.abc import Callable

_readers: list[Callable[..., object]] = []


def read_back_with(loads: Callable[..., object]) -> None:
    """Lend the writer `loads`, which lies above it."""
    _readers[:] = [loads]
