"""How long a connection may be kept waiting. Nothing here waits."""

import math
import operator
import sys
from typing import TypedDict

from .options import Options, UntypedOptions


class _TimeoutOptions(TypedDict, total=False):
    close_timeout: float | None
    idle_timeout: float | None
    datum_timeout: float | None


class ConnectionOptions(Options, _TimeoutOptions, total=False):
    """The keyword options of every way to get a connection, for its overloads."""


class UntypedConnectionOptions(UntypedOptions, _TimeoutOptions, total=False):
    """The same without `type`."""


TIMEOUT_NAMES = tuple(_TimeoutOptions.__annotations__)


def bound(name: str, value: float | None) -> float:
    """The `value` of the option `name`, where `None` is no limit."""
    if value is not None and not value > 0:
        raise ValueError(f"{name} must be more than 0, or None, not {value}")
    return math.inf if value is None else value


def check_batch(max_items: int | None, timeout: float | None) -> int:
    """Check the arguments of `batches`, and give the most data that one batch may have."""
    if timeout is not None and not timeout >= 0:
        raise ValueError(f"timeout must be 0 or more, or None, not {timeout}")
    if max_items is not None and operator.index(max_items) < 1:
        raise ValueError(f"max_items must be 1 or more, or None, not {max_items}")
    return sys.maxsize if max_items is None else min(max_items, sys.maxsize)


class Timeouts:
    """The three timeouts, in seconds. Making one checks them."""

    def __init__(
        self, close: float | None = None, idle: float | None = None, datum: float | None = None
    ) -> None:
        if close is not None and not close >= 0:
            raise ValueError(f"close_timeout must be 0 or more, or None, not {close}")
        self.close = close
        self.idle, self.datum = bound("idle_timeout", idle), bound("datum_timeout", datum)

    def as_options(self) -> _TimeoutOptions:
        """The keywords that give these timeouts."""
        return {"close_timeout": self.close, "idle_timeout": self.idle, "datum_timeout": self.datum}

    @property
    def limit_reads(self) -> bool:
        """Whether a read can time out."""
        return min(self.idle, self.datum) < math.inf

    def why_stalled(self, name: str) -> str:
        """The message for a send that has waited `idle` seconds."""
        return f"{name}: took nothing for idle_timeout={self.idle}"


class ReadTimer:
    """Applies `idle_timeout` and `datum_timeout` to one connection's waits for input."""

    def __init__(self, timeouts: Timeouts) -> None:
        self._timeouts = timeouts
        self._mark: int | None = None
        self._deadline = self._for_datum = math.inf

    def allowance(self, now: float, awaited_mark: int | None) -> float:
        """The seconds for the next wait. With 0 or less, time is up already."""
        if awaited_mark != self._mark:
            self._mark = awaited_mark
            self._deadline = math.inf if awaited_mark is None else now + self._timeouts.datum
        self._for_datum = self._deadline - now
        return min(self._for_datum, self._timeouts.idle)

    def why_late(self, name: str, position: object) -> str:
        """The message for the last allowance, if it has run out."""
        idle, datum = self._timeouts.idle, self._timeouts.datum
        if self._for_datum <= idle:
            return f"{name}:{position}: this datum took longer than datum_timeout={datum}"
        return f"{name}: sent nothing for idle_timeout={idle}"
