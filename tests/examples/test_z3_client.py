"""The solver example, and clients in each way, against z3 and cvc5."""

import contextlib
import functools
import signal
import sys
from fractions import Fraction

import pytest

from streamread import BitVector, ConnectionLostError, Symbol, dumps, iterloads, loads
from streamread.dialects.smtlib import model, term, value
from tests.support.client_ways import Way, in_each_way, outcome
from tests.support.commands import example
from tests.support.peers import program

ARGUMENTS = {"z3": ["-in"], "cvc5": ["--incremental", "--lang=smt2"]}
OPENING = "(set-option :print-success true) (set-option :produce-models true) (set-logic ALL)"
SUCCESS, SAT, ERROR, EQUALS = map(Symbol, ("success", "sat", "error", "="))
BLOCKING = Way("blocking")
for_each_solver = pytest.mark.parametrize("name", ARGUMENTS)


def command(name):
    return [program(name, name), *ARGUMENTS[name]]


@contextlib.asynccontextmanager
async def open_solver(way, name):
    async with (
        way.open_process(command(name), dialect="smtlib", check=False) as child,
        way.open_client(child) as solver,
    ):
        await tell(solver, OPENING)
        yield child.process, solver


async def tell(solver, script):
    for each in iterloads(script, dialect="smtlib"):
        assert await solver.call(each) == SUCCESS


def ask(solver, text, **options):
    return solver.call(loads(text, dialect="smtlib"), **options)


@for_each_solver
def test_as_a_script(name):
    assert example("z3_client.py", *command(name)).stdout == "sat\nx = 42\n"


@in_each_way
@for_each_solver
def test_commands_in_flight_never_deadlock(way, name, whole_corpus):
    # Either way, both the commands and the replies are many times what a pipe holds.
    count, padding = (20_000, "") if whole_corpus else (300, "x" * 1000)

    async def get_value(solver, number):
        [[_, found]] = await solver.call([Symbol("get-value"), [f"{number}{padding}"]])
        return found

    async def main():
        async with open_solver(way, name) as (_, solver):
            assert await ask(solver, "(check-sat)") == SAT
            return await way.gather(
                *(functools.partial(get_value, solver, n) for n in range(count))
            )

    assert way.run(main) == [f"{number}{padding}" for number in range(count)]


@in_each_way
@for_each_solver
def test_commands_that_are_sent_before_any_is_read_are_all_answered(way, name, whole_corpus):
    count, padding = (20_000, "") if whole_corpus else (300, "x" * 1000)
    answers = []

    async def main():
        async with (
            way.open_process(command(name), dialect="smtlib") as child,
            way.open_client(child, is_event=id, on_event=answers.append) as solver,
        ):
            for number in range(count):
                await solver.send([Symbol("echo"), f"answer{number}{padding}"])
            await solver.send([Symbol("exit")])
            await solver.wait_closed()

    way.run(main)
    assert list(map(str, answers)) == [f"answer{number}{padding}" for number in range(count)]


def pigeonholes(holes):
    """One more pigeon than holes. No solver shows soon that they do not fit."""
    pigeons = [[f"p{pigeon}h{hole}" for hole in range(holes)] for pigeon in range(holes + 1)]
    names = [f"(declare-const {name} Bool)" for names in pigeons for name in names]
    placed = [f"(or {' '.join(names)})" for names in pigeons]
    holes = list(zip(*pigeons, strict=True))
    alone = [f"(not (and {a} {b}))" for names in holes for a in names for b in names if a < b]
    return f"{' '.join(names)} (assert (and {' '.join(placed + alone)}))"


@in_each_way
@for_each_solver
def test_the_answer_after_a_hard_check_that_timed_out_is_right(way, name):
    async def main():
        async with open_solver(way, name) as (process, solver):
            await tell(solver, f"(push 1) {pigeonholes(14)}")
            if name == "cvc5":  # SIGINT would end it, so it interrupts itself
                await tell(solver, "(set-option :tlimit-per 200)")
            with pytest.raises(TimeoutError):
                await ask(solver, "(check-sat)", timeout=0.1)
            if name == "z3":
                await way.until(functools.partial(catches_sigint, process.pid))
                process.send_signal(signal.SIGINT)
            await tell(solver, "(pop 1)")
            if name == "cvc5":
                await tell(solver, "(set-option :tlimit-per 0)")
            await tell(solver, "(declare-const x Int) (assert (= (+ x 1) 0))")
            return await ask(solver, "(check-sat)"), model(await ask(solver, "(get-model)"))

    assert way.run(main) == (SAT, {"x": -1})


def catches_sigint(pid):
    """z3 does so only while it checks. Only Linux tells."""
    if sys.platform != "linux":
        return True
    with open(f"/proc/{pid}/status") as status:
        [mask] = [line.split()[1] for line in status if line.startswith("SigCgt")]
    return int(mask, 16) >> (signal.SIGINT - 1) & 1


@in_each_way
@for_each_solver
def test_values_go_in_and_come_back_equal(way, name, whole_corpus):
    codes = (
        range(0x30000) if whole_corpus else [*range(0x180), *range(0x180, 0x30000, 997), 0x2FFFF]
    )
    texts = ["".join(map(chr, codes[start : start + 200])) for start in range(0, len(codes), 200)]
    texts += ["", "é", "a\nb", '"', "\\", "\\é\\x41\\n"]
    texts += ["\\u{41}\\u0041"] * (name != "z3")  # which prints a backslash with no escape
    numbers = [0, -7, -(10**40), Fraction(-1, 3), Fraction(5), Fraction(10**30 + 1, 7)]
    values = [True, False, BitVector(0xA5, 8), *numbers, *texts]
    sorts = {bool: "Bool", int: "Int", Fraction: "Real", str: "String", BitVector: "(_ BitVec 8)"}

    async def main():
        async with open_solver(way, name) as (_, solver):
            for index, each in enumerate(values):
                await tell(solver, f"(declare-const |é {index}| {sorts[type(each)]})")
                equation = [EQUALS, Symbol(f"é {index}"), term(each)]
                assert await solver.call([Symbol("assert"), equation]) == SUCCESS
            assert await ask(solver, "(check-sat)") == SAT
            lengths = [[Symbol("str.len"), term(text)] for text in texts]
            lengths = await solver.call([Symbol("get-value"), lengths])
            return model(await ask(solver, "(get-model)")), [value(each) for _, each in lengths]

    found, lengths = way.run(main)
    found = [found[f"é {index}"] for index in range(len(values))]
    assert (found, lengths) == (values, list(map(len, texts)))
    assert list(map(type, found)) == list(map(type, values))


@for_each_solver
def test_a_reply_over_a_megabyte(name):
    async def main():
        async with open_solver(BLOCKING, name) as (_, solver):
            for each in (f"{'n' * 12_000}{number}" for number in range(100)):
                await tell(solver, f"(declare-const {each} Bool) (assert {each})")
            await ask(solver, "(check-sat)")
            return await ask(solver, "(get-model)")

    reply = BLOCKING.run(main)
    assert (len(model(reply)), len(dumps(reply, "smtlib")) > 1_000_000) == (100, True)


def test_z3s_own_tokens():
    async def main():
        async with open_solver(BLOCKING, "z3") as (_, solver):
            await tell(solver, "(set-option :pp.decimal true) (declare-sort U 0)")
            await tell(solver, "(declare-const u U)")
            await ask(solver, "(check-sat)")
            return [each for _, each in await ask(solver, "(get-value ((/ 1.0 3.0) u))")]

    assert BLOCKING.run(main) == [Symbol("0.3333333333?"), Symbol("U!val!0")]


@in_each_way
@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("z3", '(assert |a"b|)', 'unknown constant a"b'),
        ("z3", '(assert |a")\nb|)', 'unknown constant a")\nb'),
        ("cvc5", '(set-option :verbosity "a")', '"a"'),
    ],
)
def test_an_error_with_quotes_costs_only_its_own_call(way, name, text, words):
    async def main():
        async with open_solver(way, name) as (_, solver):
            return await ask(solver, text), await ask(solver, "(check-sat)")

    [head, message], answer = way.run(main)
    assert (head, answer) == (ERROR, SAT)
    assert words in message


@pytest.mark.parametrize("text", ['(assert |a"b|)', '(assert (= 1 (abs ")") (str.++ "a" "b")))'])
def test_cvc5s_parse_error_goes_to_its_call_and_its_exit_to_the_next(text):
    async def main():
        async with open_solver(BLOCKING, "cvc5") as (_, solver):
            return await ask(solver, text), await outcome(ask(solver, "(check-sat)"))

    [head, message], failure = BLOCKING.run(main)
    assert (head, message[:12], type(failure)) == (ERROR, "Parse Error:", ConnectionLostError)
