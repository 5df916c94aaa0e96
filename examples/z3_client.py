"""A conversation with an SMT solver: z3, or the command that is given.

python examples/z3_client.py
python examples/z3_client.py cvc5 --incremental --lang=smt2
"""

import contextlib
import re
import sys
from collections.abc import AsyncIterator
from typing import Any

import trio

import streamread

ERROR = '(error "'


class SolverError(Exception):
    """The solver refused a command."""


class Solver:
    def __init__(self, connection: streamread.Connection) -> None:
        self._connection = connection

    async def ask(self, command: str) -> Any:
        """The reply to one command."""
        await self._connection.send(streamread.loads(command, dialect="smtlib"))
        if await self._next_is(ERROR):
            raise SolverError(await self._rest_of_error())
        return await self._connection.receive()

    async def _next_is(self, text: str) -> bool:
        """Take `text` if it comes next. This looks no further than the first difference."""
        solver = self._connection
        while await solver.peek() in ("\n", " "):
            await solver.getc()
        for count, char in enumerate(text):
            if await solver.peek() != char:
                for taken in reversed(text[:count]):
                    solver.ungetc(taken)
                return False
            await solver.getc()
        return True

    async def _rest_of_error(self) -> str:
        """Solvers do not quote their errors as SMT-LIB says, so read those as lines."""
        text = ""
        while not re.search(r'(?<!\\)"\)\s*\Z', text):
            text += await self._connection.readline() or '")'
        return text.rstrip()[:-2].replace('\\"', '"')


@contextlib.asynccontextmanager
async def open_solver(argv: list[str]) -> AsyncIterator[Solver]:
    # z3 exits with status 1 if it has ever refused a command, and `ask` has told of that.
    async with streamread.open_process(argv, dialect="smtlib", check=False) as connection:
        solver = Solver(connection)
        await solver.ask("(set-option :print-success true)")  # so that every command has a reply
        await solver.ask("(set-option :produce-models true)")
        await solver.ask("(set-logic ALL)")
        yield solver


async def main(argv: list[str]) -> None:
    async with open_solver(argv) as solver:
        await solver.ask("(declare-const x Int)")
        await solver.ask("(assert (and (> x 0) (= (+ x x x) 126)))")
        print(await solver.ask("(check-sat)"))
        for name, value in await solver.ask("(get-value (x))"):
            print(name, "=", value)


if __name__ == "__main__":
    trio.run(main, sys.argv[1:] or ["z3", "-in"])
