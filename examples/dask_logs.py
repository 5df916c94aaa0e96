"""Counts the records of each kind on Dask: in a folder of logs, or in one large log.

python examples/dask_logs.py logs/
python examples/dask_logs.py large.log

To use a cluster, give `Client` its scheduler's address. The workers need streamread,
and must see the files under the same paths.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dask.bag
from dask.bytes import read_bytes
from dask.distributed import Client

import streamread


def records_of_files(paths: list[Path]) -> Iterator[Any]:
    for path in paths:
        with path.open("rb") as file:
            yield from streamread.iterload(file)


def from_folder(folder: Path) -> dask.bag.Bag:
    """One file a task. Records may span lines."""
    paths = sorted(path for path in folder.iterdir() if path.is_file())
    return dask.bag.from_sequence(paths, partition_size=1).map_partitions(records_of_files)


def records_of_block(block: bytes, name: str) -> list[Any]:
    return list(streamread.iterloads(block, framing="line", name=name))


def from_large_log(path: Path, block_size: int | str = "16 MiB") -> dask.bag.Bag:
    """One block a task. Each record must be one line, so that blocks can end at any newline."""
    _, (blocks,) = read_bytes(str(path), delimiter=b"\n", blocksize=block_size, sample=False)
    parse = dask.delayed(records_of_block)
    # A task cannot know its first line's number, so errors count lines within the block.
    return dask.bag.from_delayed(
        [parse(block, f"{path}, block {number}") for number, block in enumerate(blocks, 1)]
    )


def count_kinds(records: dask.bag.Bag) -> dict[str, int]:
    return dict(records.map(lambda record: str(record[0])).frequencies().compute())


if __name__ == "__main__":
    where = Path(sys.argv[1])
    with Client(n_workers=2, dashboard_address=None):
        counts = count_kinds(from_folder(where) if where.is_dir() else from_large_log(where))
    for kind, count in sorted(counts.items()):
        print(kind, count)
