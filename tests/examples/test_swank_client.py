"""The Swank client against SBCL."""

import pytest
import trio

from examples.swank_client import LispError, open_swank
from streamread import Char, Symbol, Tagged
from tests.support.commands import COMMAND, example, on_terminal
from tests.support.peers import package_files, program
from tests.support.servers import child_server

SERVE = """(progn
  (format t "~&PORT ~D~%" (swank:create-server :port 0 :interface "127.0.0.1" :dont-close t))
  (finish-output)
  (loop (sleep 60)))"""


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    loader = package_files("cl-swank", "/swank-loader.lisp")[0]
    argv = [program("sbcl", "sbcl"), "--noinform", "--no-userinit", "--non-interactive"]
    argv += ["--load", loader, "--eval", "(swank-loader:init)", "--eval", SERVE]
    with child_server(argv, tmp_path_factory.mktemp("home")) as port:
        yield port


async def test_text_that_is_not_ascii_and_a_reply_over_a_megabyte(port):
    async with open_swank(port) as swank:
        assert await swank.evaluate('(reverse "λé😀")') == '"😀éλ"'
        long = await swank.evaluate("(make-string 700000 :initial-element (code-char 955))")
        assert long == '"' + "λ" * 700_000 + '"'


async def test_returns_come_out_of_order(port):
    order = []

    async def evaluate(source):
        order.append(await swank.evaluate(source))

    async with open_swank(port) as swank:
        await swank.evaluate("(defparameter *gate* (sb-thread:make-semaphore))")
        async with trio.open_nursery() as nursery:
            nursery.start_soon(evaluate, "(progn (sb-thread:wait-on-semaphore *gate*) :first)")
            await trio.sleep(0.1)
            await evaluate(":second")
            await swank.evaluate("(sb-thread:signal-semaphore *gate*)")
    assert order == [":SECOND", ":FIRST"]


async def test_the_debugger_is_left_and_the_client_goes_on(port):
    async with open_swank(port) as swank:
        for _ in range(2):
            with pytest.raises(LispError, match="no lück"):
                await swank.evaluate('(error "no lück")')
        assert await swank.evaluate("(+ 1 2)") == "3"


async def test_a_request_that_lisp_cannot_read_fails_and_the_client_goes_on(port):
    async with open_swank(port) as swank:
        with trio.fail_after(60), pytest.raises(LispError, match="NO-SUCH-PACKAGE"):
            await swank.call("NO-SUCH-PACKAGE:F", "λ")
        assert await swank.evaluate("(+ 1 2)") == "3"


async def test_pings_are_answered_so_that_output_goes_on(port):
    flood = '(dotimes (n 350) (swank::send-to-emacs (list :write-string (format nil "~D" n))))'
    async with open_swank(port) as swank:
        with trio.fail_after(60):
            await swank.evaluate(flood)
    assert swank.output == [str(number) for number in range(350)]


async def test_a_raw_form_exposes_the_whole_printer(port):
    form = "(list *package* #c(1 2) (code-char 955) #\\Space 1d0 (make-point :x 1) (find-class t))"
    async with open_swank(port) as swank:
        await swank.evaluate("(defstruct point x)")
        values = await swank.call("CL:EVAL", [Symbol("CL:READ-FROM-STRING"), form])
    package, number, lamda, space, double, point, kind = values
    assert (number, lamda, space, double) == (1 + 2j, Char("λ"), Char(" "), 1.0)
    assert {type(package), type(point), type(kind)} == {Tagged}


def test_as_a_script(port):
    assert example("swank_client.py", port, "(+ 1 2)").stdout == "(+ 1 2) => 3\n"


def test_the_connect_command_speaks_swank(port):
    request = '(:emacs-rex (swank:eval-and-grab-output "(+ 1 2)") "COMMON-LISP-USER" t 1)'
    options = ["--framing", "hex6", "--dialect", "common-lisp"]
    with on_terminal([*COMMAND, "connect", f"127.0.0.1:{port}", *options]) as terminal:
        terminal.type(request + "\n")
        terminal.expect('(:RETURN (:OK ("" "3")) 1)')
        terminal.type("\x03")  # Swank does not always hang up when its client has finished
        assert terminal.finish() == 130
