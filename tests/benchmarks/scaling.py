"""Time grows as the input does, and memory does not grow at all."""

import functools
import tempfile
from pathlib import Path

import msgspec

from streamread import NEED_DATA, Parser, iterloads, to_builtins
from tests.benchmarks import workloads
from tests.benchmarks.measure import drain, peak_megabytes, race, report

_READ = """
import sys, trio, streamread
async def main():
    async with streamread.open_file(sys.argv[1], dialect=sys.argv[2]) as reader:
        async for _ in reader.items() if sys.argv[2] == "kicad" else reader:
            pass
trio.run(main)
"""


def in_small_chunks(text):
    parser = Parser()
    for start in range(0, len(text), 16):
        parser.feed(text[start : start + 16])
        while parser.read() is not NEED_DATA:
            pass


def time_growth(log):
    def whole(text):
        drain(iterloads(text))

    cases = {
        "a long log": (whole, lambda n: log * n),
        "one huge list": (whole, lambda n: b"(%s)" % (log * n)),
        "one huge string": (whole, lambda n: b'"%s"' % (b"some text\\n" * 400_000 * n)),
        "a log in 16-byte chunks": (in_small_chunks, lambda n: log * n),
        "a string in 16-byte chunks": (in_small_chunks, lambda n: b'"%s"' % (b"x" * 200_000 * n)),
    }
    for title, (read, make) in cases.items():
        texts = {n: make(n) for n in (1, 10)}
        times = race({n: lambda t=text, read=read: read(t) for n, text in texts.items()}, budget=10)
        report(f"{title}: time for 10 times the input / 10", times[10] / times[1] / 10, 1.2)
        if "huge" in title:  # fresh memory is slower than reused memory, for any parser
            same = {n: workloads.as_json_lines(iterloads(text)) for n, text in texts.items()}
            times = race({n: lambda t=text: msgspec.json.decode(t) for n, text in same.items()})
            report("    the same for msgspec", times[10] / times[1] / 10)


def by_kilobytes(text, call=Parser.read, **options):
    parser = Parser(**options)
    for start in range(0, len(text), 1024):
        parser.feed(text[start : start + 1024])
        while call(parser) is not NEED_DATA:
            pass


def until_bytes(encoding):
    delimiter = "END".encode(encoding)
    return (
        functools.partial(by_kilobytes, call=lambda p: p.readuntil(delimiter), encoding=encoding),
        lambda n: ("é" * 600_000 * n + "END").encode(encoding),
    )


def bytes_between_data(text):
    parser = Parser(encoding="latin-1")
    parser.feed(text)
    while parser.read() is not NEED_DATA:
        parser.readuntil(b"END")


def nested_sets(depth):
    return functools.reduce(lambda inner, n: frozenset([inner, n]), range(depth), frozenset())


def awkward_growth():
    """Inputs on which a search or a copy could start over at each step."""
    cases = {
        "prefix=, one line by kilobytes": (
            functools.partial(by_kilobytes, prefix="> "),
            lambda n: b'> ("%s")\n' % (b"x" * 600_000 * n),
        ),
        "readuntil in latin-1, by kilobytes": until_bytes("latin-1"),
        "readuntil in UTF-16, by kilobytes": until_bytes("utf-16-le"),
        "readuntil between data, in latin-1": (bytes_between_data, lambda n: b"(1) END" * 1000 * n),
        "an error that waits for its line": (
            functools.partial(by_kilobytes, framing="line", on_error=id),
            lambda n: b') "%s"\n' % (b"x" * 600_000 * n),
        ),
        "cri, one line in many parts": (
            functools.partial(by_kilobytes, envelope="cri"),
            lambda n: b"T stdout P %s\n" % (b"x" * 100) * 2000 * n + b"T stdout F \n",
        ),
        "cri, two open records by turns": (
            functools.partial(by_kilobytes, envelope="cri"),
            lambda n: b'T stdout F (\nT stderr F "\n' + b"T stdout F 1\nT stderr F 2\n" * 1000 * n,
        ),
        "to_builtins of sets in sets": (to_builtins, lambda n: nested_sets(400 * n)),
    }
    for title, (run, make) in cases.items():
        times = race({n: functools.partial(run, make(n)) for n in (1, 10)}, budget=2)
        report(f"{title}: time for 10 times the input", times[10] / times[1], 15)


def memory_growth(log, path):
    def new_symbols(block):
        return b"".join(b"(s%d-%d (t%d-%d 1))\n" % ((block, n) * 2) for n in range(40_000))

    def peak(blocks, megabytes, dialect="generic", around=(b"", b"")):
        with open(path, "wb") as file:
            file.write(around[0])
            while file.tell() < megabytes * 1e6:
                file.write(blocks(file.tell()))
            file.write(around[1])
        return peak_megabytes(_READ, path, dialect)

    for title, blocks in [("a log", lambda _: log), ("new symbols", new_symbols)]:
        small, large = peak(blocks, 10), peak(blocks, 1000)
        report(f"{title}: peak memory on 1 GB / on 10 MB ({small:.0f} MB)", large / small, 1.1)
    inside = workloads.board().strip()[1:-1]
    report(
        "items() of a 120 MB board: peak MB",
        peak(lambda _: inside, 120, "kicad", (b"(", b")")),
        100,
    )


if __name__ == "__main__":
    records = workloads.as_lines(workloads.log_records(10_000))
    awkward_growth()
    time_growth(records)
    with tempfile.TemporaryDirectory() as folder:
        memory_growth(records, Path(folder, "large"))
