"""The prepl client against Clojure."""

import pytest

from examples.prepl_client import ClojureError, evaluate
from streamread import Keyword, Tagged, Vector, connect_tcp
from tests.support.commands import example
from tests.support.peers import package_files, program
from tests.support.servers import child_server

SERVE = """
(let [server (clojure.core.server/start-server
               {:name "p" :address "127.0.0.1" :port 0 :accept 'clojure.core.server/io-prepl})]
  (println "PORT" (.getLocalPort server))
  @(promise))"""


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    jars = ":".join(map(str, package_files("libclojure-java", ".jar")))
    argv = [program("java", "clojure"), "-Dfile.encoding=UTF-8", "-cp", jars, "clojure.main"]
    with child_server([*argv, "-e", SERVE], tmp_path_factory.mktemp("home")) as port:
        yield port


@pytest.fixture
async def prepl(port):
    async with connect_tcp("127.0.0.1", port, dialect="edn") as connection:
        yield connection


async def test_values_output_and_errors(prepl, capsys):
    value = await evaluate(prepl, '(do (println "hé") {:k [1 "λ😀"]})')
    assert (value, capsys.readouterr().out) == ({Keyword("k"): Vector([1, "λ😀"])}, "hé\n")
    with pytest.raises(ClojureError, match="Divide by zero"):
        await evaluate(prepl, "(/ 1 0)")
    assert await evaluate(prepl, "(def x 1)") == Tagged("printed", "#'user/x")


async def test_objects_raw_controls_and_a_reply_over_a_megabyte(prepl):
    printed = await evaluate(prepl, "(Object.)")
    assert (printed.tag, type(printed.value[1])) == ("object", int)
    assert await evaluate(prepl, "(apply str (map char [0 27 0x2028]))") == "\0\x1b\u2028"
    assert await evaluate(prepl, "(vec (range 200000))") == Vector(range(200_000))


def test_as_a_script(port):
    assert example("prepl_client.py", port, "(+ 1 2)").stdout == "3\n"
