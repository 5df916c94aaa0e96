"""The solver client against z3 and cvc5."""

import subprocess
from decimal import Decimal

import pytest
import trio

from examples.z3_client import SolverError, open_solver
from streamread import BitVector, ReadError, Symbol, dumps, open_process
from tests.support.commands import example
from tests.support.peers import program

ARGUMENTS = {"z3": ["-in"], "cvc5": ["--incremental", "--lang=smt2"]}


def command(name):
    return [program(name, name), *ARGUMENTS[name]]


@pytest.fixture(params=ARGUMENTS)
def argv(request):
    return command(request.param)


def test_as_a_script(argv):
    assert example("z3_client.py", *argv).stdout == "sat\nx = 42\n"


async def test_models_with_comments_quotes_and_text_that_is_not_ascii(argv):
    async with open_solver(argv) as solver:
        await solver.ask("(declare-sort U 0)")
        for name, sort in {"u": "U", "|é λ|": "(_ BitVec 8)", "s": "String", "r": "Real"}.items():
            await solver.ask(f"(declare-const {name} {sort})")
        await solver.ask('(assert (and (= u u) (= |é λ| #xa5) (= s "a""b") (= r 2.0)))')
        assert await solver.ask("(check-sat)") == Symbol("sat")
        model = {entry[1].name: entry[-1] for entry in await solver.ask("(get-model)")}
        assert (model["é λ"], model["s"], model["r"]) == (BitVector(0xA5, 8), 'a"b', Decimal("2.0"))


async def test_a_reply_over_a_megabyte(argv):
    name = "n" * 12_000
    async with open_solver(argv) as solver:
        for number in range(100):
            await solver.ask(f"(declare-const {name}{number} Bool)")
            await solver.ask(f"(assert {name}{number})")
        await solver.ask("(check-sat)")
        model = await solver.ask("(get-model)")
    assert (len(model), len(dumps(model, "smtlib")) > 1_000_000) == (100, True)


async def test_z3s_own_tokens_and_its_backslashed_quotes():
    async with open_solver(command("z3")) as solver:
        with pytest.raises(SolverError, match='unknown constant a"b'):
            await solver.ask('(assert |a"b|)')
        await solver.ask("(set-option :pp.decimal true)")
        await solver.ask("(declare-sort U 0)")
        await solver.ask("(declare-const u U)")
        await solver.ask("(check-sat)")
        values = [value for _, value in await solver.ask("(get-value ((/ 1.0 3.0) u))")]
    assert values == [Symbol("0.3333333333?"), Symbol("U!val!0")]


async def test_cvc5s_parse_error_is_an_error_and_no_hang():
    with trio.fail_after(60):
        async with open_solver(command("cvc5")) as solver:
            with pytest.raises(SolverError, match="Parse Error"):
                await solver.ask('(assert |a"b|)')
        async with open_process(command("cvc5"), dialect="smtlib") as raw:
            await raw.send([Symbol("assert"), Symbol('a"b')])
            with pytest.raises(subprocess.CalledProcessError):
                while True:
                    try:
                        await raw.receive()
                    except ReadError:
                        continue
