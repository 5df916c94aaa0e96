"""The Swank example, and clients in each way, against SBCL."""

import contextlib
import functools
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from examples.swank_client import reply_id, rex
from streamread import Char, ConnectionLostError, Keyword, Symbol, Tagged
from tests.support.client_ways import NAMES, Way, in_each_way, outcome
from tests.support.commands import COMMAND, example, on_terminal
from tests.support.peers import package_files, program
from tests.support.servers import child_server

SERVE = """(progn
  (format t "~&PORT ~D~%" (swank:create-server :port 0 :interface "127.0.0.1" :dont-close t))
  (finish-output)
  (loop (sleep 60)))"""
OK, TRIO = Keyword("OK"), Way("trio")


def start_sbcl(tmp_path_factory):
    loader = package_files("cl-swank", "/swank-loader.lisp")[0]
    argv = [program("sbcl", "sbcl"), "--noinform", "--no-userinit", "--non-interactive"]
    argv += ["--load", loader, "--eval", "(swank-loader:init)", "--eval", SERVE]
    home = tmp_path_factory.getbasetemp() / "swank"  # one for the run, since Swank compiles there
    home.mkdir(exist_ok=True)
    return child_server(argv, home)


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    with start_sbcl(tmp_path_factory) as port:
        yield port


@contextlib.asynccontextmanager
async def open_swank(way, port, on_event=None):
    async with (
        way.connect(port, dialect="common-lisp", framing="hex6") as lisp,
        way.open_client(lisp, reply_id=reply_id, on_event=on_event or id) as swank,
    ):
        yield swank


def evaluate(swank, source):
    return rex(swank, "CL:EVAL", [Symbol("CL:READ-FROM-STRING"), source])


@in_each_way
def test_a_hundred_calls_at_once_each_get_their_own_result(way, port):
    async def call(swank, number):
        if number == 50:
            return (await evaluate(swank, '(error "no lück")'))[0]
        if number % 10 == 3:
            wait = f"(progn (sb-thread:wait-on-semaphore *gate* :timeout 60) {number})"
            return await way.within(0.05, lambda: evaluate(swank, wait), "late")
        return await evaluate(swank, f"(progn (sleep {number % 7}/200) {number})")

    async def main():
        async def on_event(event):
            if event[0] == Keyword("DEBUG"):
                await rex(swank, "SWANK:THROW-TO-TOPLEVEL", thread=event[1])

        async with open_swank(way, port, on_event) as swank:
            await evaluate(swank, "(defparameter *gate* (sb-thread:make-semaphore))")
            results = await way.gather(*(functools.partial(call, swank, n) for n in range(100)))
            await evaluate(swank, "(sb-thread:signal-semaphore *gate* 10)")
            for number in range(10):  # among the late replies
                assert await evaluate(swank, f"(- {number})") == [OK, -number]
            return results

    expected = ["late" if number % 10 == 3 else [OK, number] for number in range(100)]
    expected[50] = Keyword("ABORT")
    assert way.run(main) == expected


def test_when_sbcl_is_killed_every_waiting_call_raises(tmp_path_factory):
    begun = threading.Semaphore(0)
    source = '(progn (swank::send-to-emacs \'(:write-string "begun")) (sleep 60))'

    async def wait(way):
        def on_event(event):
            if event[0] == Keyword("WRITE-STRING"):
                begun.release()

        async with open_swank(way, port, on_event) as swank:
            return await way.gather(*[lambda: outcome(evaluate(swank, source))] * 5)

    async def kill():
        async with open_swank(TRIO, port) as swank:
            _, pid = await evaluate(swank, "(sb-posix:getpid)")
        assert all(begun.acquire(timeout=30) for _ in range(5 * len(NAMES)))
        os.kill(pid, signal.SIGKILL)

    with ThreadPoolExecutor(len(NAMES)) as threads, start_sbcl(tmp_path_factory) as port:
        waits = threads.map(lambda way: way.run(wait, way), map(Way, NAMES))
        TRIO.run(kill)
        assert {type(each) for failures in waits for each in failures} == {ConnectionLostError}


async def test_text_that_is_not_ascii_and_a_reply_over_a_megabyte(port):
    async with open_swank(TRIO, port) as swank:
        assert await evaluate(swank, '(reverse "λé😀")') == [OK, "😀éλ"]
        long = await evaluate(swank, "(make-string 700000 :initial-element (code-char 955))")
        assert long == [OK, "λ" * 700_000]


async def test_a_request_that_lisp_cannot_read_fails_and_the_client_goes_on(port):
    async with open_swank(TRIO, port) as swank:
        assert "NO-SUCH-PACKAGE" in (await rex(swank, "NO-SUCH-PACKAGE:F", "λ"))[1]
        assert await evaluate(swank, "(+ 1 2)") == [OK, 3]


async def test_a_raw_form_exposes_the_whole_printer(port):
    form = "(list *package* #c(1 2) (code-char 955) #\\Space 1d0 (make-point :x 1) (find-class t))"
    async with open_swank(TRIO, port) as swank:
        await evaluate(swank, "(defstruct point x)")
        _, values = await evaluate(swank, form)
    package, number, lamda, space, double, point, kind = values
    assert (number, lamda, space, double) == (1 + 2j, Char("λ"), Char(" "), 1.0)
    assert {type(package), type(point), type(kind)} == {Tagged}


def test_the_script_leaves_the_debugger(port):
    printed = example("swank_client.py", port, "(+ 1 2)", '(error "no lück")').stdout
    assert "(+ 1 2) => 3\n" in printed
    assert '(error "no lück") failed: #<SIMPLE-ERROR "no lück"' in printed


def test_the_script_answers_pings_so_that_output_goes_on(port):
    flood = '(dotimes (n 350) (swank::send-to-emacs (list :write-string (format nil "~D " n))))'
    printed = example("swank_client.py", port, flood).stdout
    assert printed == f"{' '.join(map(str, range(350)))} {flood} => NIL\n"


def test_the_connect_command_speaks_swank(port):
    request = '(:emacs-rex (swank:eval-and-grab-output "(+ 1 2)") "COMMON-LISP-USER" t 1)'
    options = ["--framing", "hex6", "--dialect", "common-lisp"]
    with on_terminal([*COMMAND, "connect", f"127.0.0.1:{port}", *options]) as terminal:
        terminal.type(request + "\n")
        terminal.expect('(:RETURN (:OK ("" "3")) 1)')
        terminal.type("\x03")  # Swank does not always hang up when its client has finished
        assert terminal.finish() == 130
