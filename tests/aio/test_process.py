import subprocess
import sys
from pathlib import Path

import pytest
import trio

from streamread import EOF, Symbol, open_process
from tests.support.servers import open_descriptors


def python(source, **options):
    return open_process([sys.executable, "-u", "-c", f"import os, sys, time\n{source}"], **options)


async def ended(pid):
    """Wait until the process is gone, or is dead and waits for init to collect it."""
    with trio.fail_after(10):
        while True:
            try:
                if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                    return True
            except OSError:
                return True
            await trio.sleep(0.01)


async def test_a_conversation_ends_in_eof_and_leaves_nothing_open():
    before = open_descriptors()
    async with open_process(["cat"]) as child:
        await child.send([Symbol("a"), "é"])
        assert await child.read() == [Symbol("a"), "é"]
        await child.send_eof()
        assert (await child.read(), child.name) == (EOF, "cat")
    assert open_descriptors() <= before


async def test_a_flood_on_stderr_stalls_nothing():
    async with python("sys.stderr.write('x' * 5_000_000); print(input())") as child:
        await child.send("y" * 500_000)
        assert await child.read() == "y" * 500_000


async def test_a_failure_comes_after_the_data_in_place_of_eof_and_only_once():
    async with python("print('(a) 12', end=''); sys.exit('no \\x1b[2J luck')") as child:
        assert await child.read() == [Symbol("a")]
        with pytest.raises(subprocess.CalledProcessError) as caught:
            await child.read()
    assert (caught.value.returncode, caught.value.stderr) == (1, b"no \x1b[2J luck\n")
    assert caught.value.__notes__ == ["no \\x1b[2J luck"]


async def test_a_failure_is_told_to_a_sender_and_on_leaving():
    async with open_process(["sh", "-c", "exit 3"]) as child:
        with pytest.raises(subprocess.CalledProcessError, match="status 3"):
            await child.send("x" * 1_000_000)
    with pytest.raises(subprocess.CalledProcessError, match="status 4"):
        async with open_process(["sh", "-c", "cat; exit 4"]):
            pass
    async with open_process(["sh", "-c", "exit 5"], check=False) as child:
        assert await child.read() is EOF


STUBBORN = """
import signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
if os.fork():
    time.sleep(600)
print(f"({os.getppid()} {os.getpid()})")
time.sleep(600)
"""


@pytest.mark.parametrize("cancelled", [False, True])
async def test_a_stubborn_child_and_its_own_child_are_ended(cancelled):
    with trio.CancelScope() as scope:
        async with python(STUBBORN) as child:
            pids = await child.read()
            if cancelled:
                scope.cancel()
    assert [await ended(pid) for pid in pids] == [True, True]


async def test_the_callers_exception_comes_out_as_it_is(tmp_path):
    with pytest.raises(KeyError):
        async with python("print(repr(os.listdir())[2:-2]); time.sleep(600)", cwd=tmp_path):
            raise KeyError


async def test_wrong_use():
    with pytest.raises(FileNotFoundError, match="no-such-program"):
        await open_process(["no-such-program"]).__aenter__()
    with pytest.raises(TypeError, match="must be a list"):
        await open_process("z3 -in").__aenter__()
