"""Each way to call the reader, beside its peer, on several logs.

`--release FOLDER` names a built checkout of an earlier release, to time macros against.
"""

import argparse
import asyncio
import io
import os
import subprocess
import sys

import orjson
import trio

import streamread
from streamread import Parser, iterloads, loads
from tests.benchmarks import workloads
from tests.benchmarks.measure import race

COUNT = 20_000


def logs():
    """For each log: its dialect and its records, in the form that the dialect reads them."""
    events = workloads.as_lines(workloads.short_records(COUNT))
    return {
        "events": ("generic", events),
        "plists": ("generic", workloads.as_lines(workloads.plist_records(COUNT))),
        "common-lisp": ("common-lisp", events),
        "edn": ("edn", workloads.as_lines(workloads.edn_records(COUNT), "edn")),
    }


async def chunks_of(text):
    for start in range(0, len(text), 65536):
        yield text[start : start + 65536]


def datum_calls(dialect, text):
    """Each call by its name, with its target; and their peer."""
    options = {} if dialect == "generic" else {"dialect": dialect}
    lines, whole = text.splitlines(), b"(" + text + b")"
    json_lines = workloads.as_json_lines(iterloads(text, **options)).splitlines()

    async def lines_of_each():
        reader = streamread.Reader(chunks_of(text), **options)
        async for _ in reader:
            reader.span.start.line  # noqa: B018

    def spans():
        data = iterloads(text, **options)
        for _ in data:
            data.parser.span  # noqa: B018

    def one_at_a_time():
        for line in lines:
            loads(line, dialect=dialect) if options else loads(line)

    def each(data):
        for _ in data:
            pass

    def peer():
        for line in json_lines:
            orjson.loads(line)

    calls = {
        "iterloads": (lambda: each(iterloads(text, **options)), None),
        "async for with the line, trio": (lambda: trio.run(lines_of_each), 2),
        "async for with the line, asyncio": (lambda: asyncio.run(lines_of_each()), 2),
        "iterloads with the span": (spans, 1.3),
        "loads": (one_at_a_time, 1.5),
        "items": (lambda: each(iterloads(whole, **options).items()), 1.3),
        "read_syntax": (lambda: each(iterloads(text, **options).syntax()), 12),
    }
    return calls, peer


def character_calls(text):
    """Pairs of a call with its target, and the peer that makes as many calls."""
    text = text[:200_000]
    count = range(len(text) - 1)

    def fed():
        parser = Parser()
        parser.feed(text)
        return parser

    def getc():
        parser = fed()
        for _ in count:
            parser.getc()

    def all_three():
        parser = fed()
        for _ in count[::4]:
            parser.peek()
            parser.ungetc(parser.getc())
            parser.getc()

    def string_io():
        file = io.StringIO(text.decode())
        for _ in count:
            file.read(1)

    async def await_getc():
        reader = streamread.Reader(chunks_of(text))
        for _ in count:
            await reader.getc()

    async def stream_reader():
        reader = asyncio.StreamReader()
        reader.feed_data(text)
        for _ in count:
            await reader.read(1)

    awaited = {
        "await reader.getc(), trio": (lambda: trio.run(await_getc), 1.5),
        "await reader.getc(), asyncio": (lambda: asyncio.run(await_getc()), 1.5),
    }
    return [
        ({"Parser.getc": (getc, 2), "getc, peek and ungetc": (all_three, 2)}, string_io),
        (awaited, lambda: asyncio.run(stream_reader())),
    ]


def ratios(calls, peer):
    times = race({"peer": peer} | {name: run for name, (run, _) in calls.items()}, 15, budget=1)
    return {name: (times[name] / times["peer"], target) for name, (_, target) in calls.items()}


def show_table(columns):
    print(f"{'':<36}{'target':>7}" + "".join(f"{title:>14}" for title in columns))
    for name, (_, target) in next(iter(columns.values())).items():
        figures = (column[name][0] for column in columns.values())
        cells = (f"{f:>7.2f}{' MISSED' if target and f > target else '':7}" for f in figures)
        print(f"{name:<36}{target or '':>7}" + "".join(cells), flush=True)


# This runs under the release too, and so stands alone.
MACROS = """
import collections, time, streamread
async def token(stream, char): return await stream.read_token()
async def datum(stream, char): return [char, await stream.read()]
async def characters(stream, char):
    found = []
    while (char := await stream.getc()) != "!": found.append(char)
    return "".join(found)
generic = streamread.dialects.get("generic")
for table, record in [
    ("common-lisp", b"(let #:a%d #:b #:c)\\n"),
    (generic.with_macro("!", token), b"(let !a%d !b !c)\\n"),
    (generic.with_macro("!", datum), b"(let !%d !(b) !c)\\n"),
    (generic.with_macro("!", characters), b"(let !a%d! !b! !c!)\\n"),
]:
    text, times = b"".join(record % n for n in range(3000)), []
    for _ in range(7):
        start = time.perf_counter()
        collections.deque(streamread.iterloads(text, dialect=table), 0)
        times.append(time.perf_counter() - start)
    print(min(times))
"""
MACRO_NAMES = ("common-lisp's #:", "one that reads a token", "a datum", "characters")


def macro_ratios(release):
    def seconds(folder):
        env = {**os.environ, "PYTHONPATH": folder}
        output = subprocess.check_output([sys.executable, "-P", "-c", MACROS], env=env)
        return map(float, output.split())

    pairs = zip(MACRO_NAMES, seconds(os.getcwd()), seconds(release), strict=True)
    return {f"macro: {name}": (ours / theirs, 0.3) for name, ours, theirs in pairs}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release")
    release = parser.parse_args().release
    texts = logs()
    print("Time over that of orjson.loads for each record")
    show_table({title: ratios(*datum_calls(*log)) for title, log in texts.items()})
    print("\nTime over that of StringIO.read(1), or of asyncio's StreamReader.read(1)")
    for calls, peer in character_calls(texts["events"][1]):
        show_table({"events": ratios(calls, peer)})
    if release:
        print("\nTime over that of the release")
        show_table({"ratio": macro_ratios(release)})


if __name__ == "__main__":
    main()
