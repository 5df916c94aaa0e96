"""Clients in each way against Emacs, which serves EPC and calls back."""

import asyncio

import pytest

from streamread import Keyword, Symbol, Tagged
from streamread.dialects.elisp import EPC
from tests.support.client_ways import Way, in_each_way
from tests.support.peers import package_files, program
from tests.support.servers import child_server

SERVE = """(progn
  (require 'cl) (require 'epcs)
  ;; Emacs 28 refuses the :nowait that epcs gives its server.
  (advice-add 'make-network-process :filter-args (lambda (all) (plist-put all :nowait nil)))
  (epcs:server-start
    (lambda (peer)
      (lexical-let ((peer peer))
        (epc:define-method peer 'eval 'eval)
        (epc:define-method peer 'back
          (lambda (name form) (epc:call-deferred peer name (list (eval form))))))))
  (dotimes (_ 6000) (accept-process-output nil 0.1)))"""
CALL, RETURN, QUOTE = map(Symbol, ("call", "return", "quote"))
GOT = Keyword("got")


def emacs_with_epc():
    argv = [program("emacs", "emacs-nox"), "-Q", "--batch"]
    for name in ("epc", "deferred", "concurrent", "ctable"):
        argv += ["-L", package_files(f"elpa-{name}", f"/{name}.el")[0].parent]
    return argv


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    argv = [*emacs_with_epc(), "--eval", SERVE]
    with child_server(argv, tmp_path_factory.mktemp("home"), r"^(\d+)$") as port:
        yield port


def reply_id(message):
    return None if message[0] == CALL else message[1]


def buffer(name):
    return [Symbol("get-buffer-create"), name]


@in_each_way
def test_calls_go_both_ways_nested_and_with_unreadable_values(way, port):
    async def main():
        async def call(method, *arguments):
            number = emacs.next_id()
            kind, _, result = await emacs.call([CALL, number, Symbol(method), arguments], id=number)
            return result if kind == RETURN else kind

        async def on_event(message):
            _, number, name, [argument] = message
            if name == Symbol("twice"):
                argument = await call("eval", [Symbol("*"), 2, argument])
            await emacs.send([RETURN, number, {"got": repr(argument), "error": None}])

        async def on_error(error):
            kind, number = error.frame.split()[:2]
            unreadable.append(error.frame)
            if kind == b"(call":
                await emacs.send([RETURN, int(number), False])

        async with (
            way.connect(port, dialect=EPC, framing="hex6") as connection,
            way.open_client(
                connection, reply_id=reply_id, on_event=on_event, on_error=on_error
            ) as emacs,
        ):
            lost = await way.within(0.05, lambda: call("eval", buffer("smile :)")), "lost")
            return lost, *await way.gather(
                lambda: call("back", Symbol("twice"), 21),
                lambda: call("back", Symbol("show"), buffer("smile :)")),
                lambda: call("back", Symbol("show"), buffer("x")),
                lambda: call("eval", buffer("y")),
                lambda: call("eval", [Symbol("plist-get"), [QUOTE, {"got": "λ"}], GOT]),
            )

    unreadable = []
    assert way.run(main) == (
        "lost",
        [GOT, "42", Keyword("error"), []],
        [],
        [GOT, "Tagged('<', 'buffer x')", Keyword("error"), []],
        Tagged("<", "buffer y"),
        "λ",
    )
    assert unreadable[0].strip() == b"(return 1 #<buffer smile :)>)"
    assert len(unreadable) == 2


def test_with_a_task_for_each_event_calls_nest_to_any_depth(port):
    async def main(way):
        async def factorial(n):
            request = [CALL, number := emacs.next_id(), Symbol("back"), [Symbol("f"), n - 1]]
            return n * (await emacs.call(request, id=number, timeout=30))[2] if n else 1

        async def answer(message):
            await emacs.send([RETURN, message[1], await factorial(*message[3])])

        async with (
            way.connect(port, dialect=EPC, framing="hex6") as connection,
            asyncio.TaskGroup() as tasks,
            way.open_client(
                connection, reply_id=reply_id, on_event=lambda call: tasks.create_task(answer(call))
            ) as emacs,
        ):
            return await factorial(5)

    assert asyncio.run(main(Way("asyncio"))) == 120
