"""The prepl client against Clojure."""

import pytest

from streamread import Keyword, Vector, blocking, loads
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


def test_values_output_and_errors(port):
    forms = ['(do (println "hé") {:k [1 "λ😀"]})', "(/ 1 0)", "(def x 1)", "(#(+ 1 %) 2)"]
    lines = example("prepl_client.py", port, *forms).stdout.splitlines()
    assert lines == ["hé", '{:k [1 "λ😀"]}', "failed: Divide by zero", "#'user/x", "3"]


def test_objects_raw_controls_and_a_reply_over_a_megabyte(port):
    def evaluate(source):
        return loads(prepl.call(loads(source, dialect="edn"))[Keyword("val")], dialect="edn")

    with (
        blocking.connect_tcp("127.0.0.1", port, dialect="edn") as connection,
        blocking.open_client(connection) as prepl,
    ):
        printed = evaluate("(Object.)")
        assert (printed.tag, type(printed.value[1])) == ("object", int)
        assert evaluate("(apply str (map char [0 27 8232]))") == "\0\x1b\u2028"
        assert evaluate("(vec (range 200000))") == Vector(range(200_000))
