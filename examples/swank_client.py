"""Evaluates Common Lisp forms on a Swank server, all at once, and prints their values.

python examples/swank_client.py 4005 "(progn (sleep 1) :slow)" "(+ 1 2)"
"""

import contextlib
import itertools
import sys
from collections.abc import AsyncIterator
from typing import Any

import trio

import streamread
from streamread import Keyword, Symbol


class LispError(Exception):
    """Lisp could not read the request, or its evaluation entered the debugger."""


class Swank:
    """Any number of tasks may `call` while one runs `listen`."""

    def __init__(self, connection: streamread.Connection) -> None:
        self._connection = connection
        self._numbers = itertools.count(1)
        self._waiting: dict[int, trio.MemorySendChannel[Any]] = {}
        #: What the forms have sent to the editor's output.
        self.output: list[str] = []

    async def _request(self, form: Any, thread: Any, number: int) -> None:
        request = [Keyword("EMACS-REX"), form, "COMMON-LISP-USER", thread, number]
        await self._connection.send(request)

    async def call(self, name: str, *arguments: Any) -> Any:
        """The value of the Lisp function `name`."""
        number = next(self._numbers)
        self._waiting[number], answers = trio.open_memory_channel[Any](1)
        await self._request([Symbol(name), *arguments], True, number)
        answer = await answers.receive()
        if isinstance(answer, LispError):
            raise answer
        return answer

    async def evaluate(self, source: str) -> str:
        """The printed value of the form in `source`."""
        _output, value = await self.call("SWANK:EVAL-AND-GRAB-OUTPUT", source)
        return str(value)

    def _answer(self, number: int, answer: Any) -> None:
        if waiting := self._waiting.pop(number, None):
            waiting.send_nowait(answer)

    async def listen(self) -> None:
        """Hand each return to its caller. They come in any order, among other events."""
        async for event in self._connection:
            match event:
                case [Keyword("RETURN"), [Keyword("OK"), value], number]:
                    self._answer(number, value)
                case [Keyword("RETURN"), [Keyword("ABORT"), *why], number]:
                    self._answer(number, LispError(*why))
                case [Keyword("DEBUG"), thread, _, [condition, *_], _, _, [number, *_]]:
                    # No return would come while that thread sits in the debugger.
                    self._answer(number, LispError(condition))
                    leave = [Symbol("SWANK:THROW-TO-TOPLEVEL")]
                    await self._request(leave, thread, next(self._numbers))
                case [Keyword("READER-ERROR"), request, why]:
                    # It has no number of its own, but it quotes the request, which ends in one.
                    number = streamread.loads(request, dialect="common-lisp")[-1]
                    self._answer(number, LispError(why))
                case [Keyword("PING"), thread, tag]:  # its output stalls until we answer
                    await self._connection.send([Keyword("EMACS-PONG"), thread, tag])
                case [Keyword("WRITE-STRING"), text, *_]:
                    self.output.append(text)
        raise ConnectionError("the Swank server hung up")


@contextlib.asynccontextmanager
async def open_swank(port: int) -> AsyncIterator[Swank]:
    async with (
        streamread.connect_tcp("127.0.0.1", port, dialect="common-lisp", framing="hex6") as lisp,
        trio.open_nursery() as nursery,
    ):
        swank = Swank(lisp)
        nursery.start_soon(swank.listen)
        yield swank
        nursery.cancel_scope.cancel()


async def show(swank: Swank, source: str) -> None:
    try:
        print(source, "=>", await swank.evaluate(source))
    except LispError as error:
        print(source, "failed:", error)


async def main(port: int, sources: list[str]) -> None:
    async with open_swank(port) as swank, trio.open_nursery() as nursery:
        for source in sources:
            nursery.start_soon(show, swank, source)


if __name__ == "__main__":
    trio.run(main, int(sys.argv[1]), sys.argv[2:])
