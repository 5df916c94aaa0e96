"""Builds a copy of the package under AddressSanitizer and UBSan, and fuzzes that.

It needs clang with its runtime (Debian: clang, libclang-rt-14-dev) and the `fuzz` extra.
A failing input is saved as `crash-*`; pass its path in place of the seconds to run it again.
"""

import importlib
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import atheris

ROOT = Path(__file__).parents[2]


def build_and_run(argument):
    with tempfile.TemporaryDirectory() as folder:
        for name in ("streamread", "tests"):
            shutil.copytree(ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("*.so"))
        core = Path(folder, "streamread", "core")
        flags = "-O1 -g -shared -fPIC -fsanitize=address,undefined,fuzzer-no-link"
        flags += f" -fno-sanitize-recover=all -I{sysconfig.get_paths()['include']}"
        for source, name in [("c/module.c", "_cscanner.so"), ("c/write/module.c", "_cwriter.so")]:
            subprocess.run(["clang", *flags.split(), core / source, "-o", core / name], check=True)
        env = {
            **os.environ,
            "LD_PRELOAD": str(Path(atheris.path(), "asan_with_fuzzer.so")),
            # Python frees little at exit, so test_leaks.py looks for leaks. The rest is for speed.
            "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=8",
            "PYTHONMALLOC": "malloc",
            "STREAMREAD_FUZZING": "1",
        }
        work = [f"-max_total_time={argument}", "corpus"]
        work = work if argument.isdigit() else [os.path.abspath(argument)]
        options = ["-max_len=256", "-timeout=30", f"-artifact_prefix={os.getcwd()}/", *work]
        return subprocess.call([sys.executable, "-m", __package__, *options], cwd=folder, env=env)


def fuzz():
    with atheris.instrument_imports(include=["streamread"]):
        import streamread

        for name in streamread.dialects.NAMES:
            streamread.dialects.get(name)
        importlib.import_module("streamread.cli.json_text")
    from tests.fuzz.seeds import seeds
    from tests.fuzz.target import trial
    from tests.support.texts import FRAGMENTS

    assert streamread.SCANNER == "C"
    os.mkdir("corpus")
    for number, seed in enumerate(set(seeds())):
        Path("corpus", str(number)).write_bytes(seed)
    words = ("".join(f"\\x{byte:02x}" for byte in word) for word in FRAGMENTS)
    Path("words").write_text("".join(f'"{word}"\n' for word in words))
    atheris.Setup([*sys.argv, "-dict=words"], trial)
    atheris.Fuzz()


if os.environ.get("STREAMREAD_FUZZING"):
    fuzz()
else:
    sys.exit(build_and_run(sys.argv[1] if sys.argv[1:] else "1200"))
