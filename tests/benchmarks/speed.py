"""Each workload beside its peers. `--chart FILE` also draws the times on the log."""

import argparse
import io
import multiprocessing
import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import edn_format
import msgspec
import orjson
import sexpdata
import trio

import streamread
from tests.benchmarks import workloads
from tests.benchmarks.measure import drain, race, report
from tests.benchmarks.native import native_seconds


def ours(text, consume=drain, **options):
    return lambda: consume(streamread.iterload(io.BytesIO(text), **options))


def against_json(title, text, *, consume=drain, target=1.25, more=None, **options):
    """Race on `text`, and give the times."""
    lines = workloads.as_json_lines(streamread.iterloads(text, **options))
    decode = msgspec.json.Decoder().decode
    # One datum needs no splitting into lines.
    split = (lambda: [lines]) if lines.count(b"\n") == 1 else (lambda: io.BytesIO(lines))
    runners = {
        "streamread": ours(text, consume, **options),
        "orjson": lambda: consume(map(orjson.loads, split())),
        "msgspec": lambda: consume(map(decode, split())),
    }
    times = race(runners | (more or {}), rounds=15)
    print(f"\n{title}, {len(text) / 1e6:.1f} MB; in ms:", show(times))
    ratio = times["streamread"] / min(times["orjson"], times["msgspec"])
    report("time / the faster JSON parser's", ratio, target)
    return times


def show(times):
    return ", ".join(f"{name} {seconds * 1000:.0f}" for name, seconds in times.items())


def by_sexpdata(text):
    return {"sexpdata": lambda: sexpdata.parse(text.decode())}


def _send(listener, path):
    while True:
        with listener.accept()[0] as peer, open(path, "rb") as file:
            peer.sendfile(file)


def async_reading(path):
    def run(opening, batched):
        async def main():
            async with opening() as reader:
                async for _ in reader.batches() if batched else reader:
                    pass

        return lambda: trio.run(main)

    def sync_loop():
        with open(path, "rb") as file:
            for _ in streamread.iterload(file):
                pass

    with socket.create_server(("127.0.0.1", 0)) as listener:
        sender = multiprocessing.get_context("fork").Process(target=_send, args=(listener, path))
        sender.start()
        sources = {
            "open_file": lambda: streamread.open_file(path),
            "socket": lambda: streamread.connect_tcp(*listener.getsockname()),
        }
        runners = {"sync": sync_loop}
        for name, opening in sources.items():
            runners[f"{name}, async for"] = run(opening, False)
            runners[f"{name}, batches"] = run(opening, True)
        try:
            times = race(runners, rounds=15)
        finally:
            sender.kill()
    print("\nThe log under trio; in ms:", show(times))
    for name in [*times][1:]:
        report(f"{name}: time / sync", times[name] / times["sync"], 1.2 if "batch" in name else 2)


def pure_python():
    for title, text, dialect in [
        ("log", workloads.as_lines(workloads.log_records()), "generic"),
        ("board", workloads.board(), "kicad"),
    ]:
        times = race({"ours": ours(text, dialect=dialect), **by_sexpdata(text)}, budget=8)
        ratio = times["sexpdata"] / times["ours"]
        report(f"pure Python on the {title}: speed / sexpdata's", ratio, 3, at_least=True)


def dialects_and_writing(log):
    edn = workloads.as_lines(workloads.edn_records(), "edn")
    tenth = b"".join(edn.splitlines(keepends=True)[::10]).decode()
    more = {"edn_format on a tenth": lambda: edn_format.loads_all(tenth)}
    against_json("EDN maps", edn, dialect="edn", target=1.2, more=more)
    swank = workloads.as_frames(workloads.swank_messages(), "common-lisp")
    against_json("Swank messages", swank, dialect="common-lisp", framing="hex6", target=1.2)

    records = list(workloads.log_records())
    doubles = workloads.as_lines(streamread.iterloads(log, dialect="common-lisp"), "common-lisp")
    texts = {"generic": log, "common-lisp": log, "common-lisp, 1.5d0": doubles, "edn": edn}
    theirs = [sexpdata.loads(line) for line in log.decode().splitlines()[:10_000]]
    writers = {
        "dumps": lambda: drain(map(streamread.dumps, records[:10_000])),
        "sexpdata": lambda: drain(map(sexpdata.dumps, theirs)),
    }
    times = race({name: ours(text, dialect=name.split(",")[0]) for name, text in texts.items()})
    speeds = {name: len(text) / times[name] for name, text in texts.items()}
    print()
    for name in [*texts][1:]:
        report(
            f"{name}: bytes a second / generic's",
            speeds[name] / speeds["generic"],
            0.5,
            at_least=True,
        )
    for title, text, dialect in [
        ("dots and quotes", workloads.alists(), "generic"),
        ("characters, hex and bars", workloads.characters(), "generic"),
        ("sets and tags", workloads.sets_and_tags(), "edn"),
        ("macros that run in Python", workloads.uninterned(), "common-lisp"),
    ]:
        seconds = race({"ours": ours(text, dialect=dialect)})["ours"]
        report(f"{title}: MB a second", len(text) / seconds / 1e6)
    times = race(writers)
    report("dumps: speed / sexpdata's", times["sexpdata"] / times["dumps"], 2, at_least=True)


def draw(times, size, path):
    from matplotlib.figure import Figure

    names = sorted(times, key=times.get, reverse=True)
    figure = Figure(figsize=(6.4, 2.8), layout="constrained")
    axes = figure.subplots()
    colors = ["#c2410c" if name == "streamread" else "#94a3b8" for name in names]
    axes.bar_label(
        axes.barh(names, [size / 1e6 / times[n] for n in names], color=colors),
        fmt="%.0f",
        padding=3,
    )
    axes.set_xlabel("MB of the log a second (JSON parsers: on the same values)")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chart")
    chart = parser.parse_args().chart
    if streamread.SCANNER != "C":
        return pure_python()
    log, board = workloads.as_lines(workloads.log_records()), workloads.board()
    times = against_json("The log", log, more=by_sexpdata(log))
    report("speed / sexpdata's", times["sexpdata"] / times["streamread"], 60, at_least=True)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "log.sexp")).write_bytes(log)
        native = native_seconds(path)
        print("The Lisps' own readers; in ms:", show(native))
        ratio = min(native.values()) / times["streamread"]
        report("speed / the fastest Lisp's", ratio, 1, at_least=True)
        async_reading(path)
    against_json("The log, kept in a list", log, consume=list)
    against_json("video.kicad_pcb", board, dialect="kicad", more=by_sexpdata(board))
    against_json("A KiCad symbol library", workloads.symbol_library(), dialect="kicad")
    against_json("Distinct numbers and strings", workloads.as_lines(workloads.distinct_records()))
    strings = workloads.as_lines(workloads.string_records())
    against_json("Long strings with escapes", strings, target=1.2)
    dialects_and_writing(log)
    pure = {**os.environ, "STREAMREAD_PURE": "1"}
    subprocess.run([sys.executable, "-m", __spec__.name], env=pure, check=True)
    if chart:
        draw(times | native, len(log), chart)


if __name__ == "__main__":
    main()
