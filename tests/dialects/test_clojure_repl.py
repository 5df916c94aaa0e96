"""`clojure` against Clojure's socket REPL."""

import os
import subprocess

import pytest
import trio

from streamread import Keyword, Symbol, Tagged, connect_tcp, loads
from tests.dialects.edn_judge import QUICK_JAVA
from tests.support.peers import program


@pytest.fixture
def repl_port(tmp_path):
    start = """
        (println (.getLocalPort (clojure.core.server/start-server
          {:name "repl" :address "127.0.0.1" :port 0 :accept 'clojure.core.server/repl})))
        (read-line)
    """
    argv = [program("clojure", "clojure"), "-e", start]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": tmp_path}
    # It ends when its input does.
    with subprocess.Popen(argv, env=os.environ | QUICK_JAVA, **pipes) as server:
        yield int(server.stdout.readline())


async def test_a_conversation_with_the_socket_repl(repl_port):
    async def evaluate(code):
        await repl.readuntil("user=> ")
        await repl.send(loads(code, dialect="clojure"))
        return await repl.read()

    with trio.fail_after(60):
        async with connect_tcp("127.0.0.1", repl_port, dialect="clojure") as repl:
            assert await evaluate("(def x (atom 2))") == [Symbol("var"), Symbol("user/x")]
            assert await evaluate("(map #(* % @x) [1 2])") == [2, 4]
            assert await evaluate('(re-seq #"\\d+" "a1 b22")') == ["1", "22"]
            assert await evaluate('(re-pattern "a+")') == Tagged('"', "a+")
            assert await evaluate("`(a ~@[::k])") == [Symbol("user/a"), Keyword("user/k")]
            assert await evaluate("(meta ^:fast [])") == {Keyword("fast"): True}
            assert await evaluate("(* 2N 4611686018427387904)") == 2**63
            assert await evaluate('"user=> "') == "user=> "
            assert await evaluate("(defrecord P [n])") == Symbol("user.P")
            assert await evaluate("(->P {::n 1})") == Tagged(
                "user.P", {Keyword("n"): {Keyword("user/n"): 1}}
            )
            assert (await evaluate("x")).tag == "object"
            error = await evaluate("(try (/ 1 0) (catch Exception e e))")
            assert error.value[Keyword("cause")] == "Divide by zero"
