"""A conversation with an SMT solver: z3, or the command that is given.

python examples/z3_client.py
python examples/z3_client.py cvc5 --incremental --lang=smt2
"""

import sys

from streamread import Symbol, blocking, iterloads
from streamread.dialects import smtlib

# The first command makes the solver answer every one, which is what pairs calls with replies.
SCRIPT = """
(set-option :print-success true) (set-option :produce-models true) (set-logic ALL)
(declare-const x Int) (assert (and (> x 0) (= (+ x x x) 126)))
"""

with (
    blocking.open_process(sys.argv[1:] or ["z3", "-in"], dialect="smtlib") as child,
    blocking.open_client(child) as solver,
):
    for command in iterloads(SCRIPT, dialect="smtlib"):
        if (reply := solver.call(command)) != Symbol("success"):
            sys.exit(f"the solver said {reply}")
    print(solver.call([Symbol("check-sat")], timeout=60))
    for name, value in smtlib.model(solver.call([Symbol("get-model")])).items():
        print(name, "=", value)
