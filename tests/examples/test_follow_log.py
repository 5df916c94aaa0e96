import signal
import subprocess
import sys
import time

from tests.support.commands import ROOT
from tests.support.logs import append
from tests.support.peers import windows_lacks


def test_it_counts_and_goes_on_after_a_restart(tmp_path):
    windows_lacks("SIGINT for another process")
    log, place = tmp_path / "app.log", tmp_path / "place"
    argv = [sys.executable, ROOT / "examples" / "follow_log.py", log, place]
    for text, counts in [("(a 1) (b) (a 2)\n", {"a": 2, "b": 1}), ("(c)\n", {"c": 1})]:
        append(log, text)
        with subprocess.Popen(argv, stdout=subprocess.PIPE, text=True) as child:
            try:
                assert child.stdout.readline() == f"{counts}\n"
                deadline = time.monotonic() + 60
                while f'"offset": {log.stat().st_size}' not in place.read_text():
                    assert child.poll() is None and time.monotonic() < deadline
                    time.sleep(0.01)
            finally:
                child.send_signal(signal.SIGINT)
        assert child.returncode == 0
