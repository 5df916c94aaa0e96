from collections import Counter

from dask.distributed import Client, LocalCluster

from examples import dask_logs
from streamread import iterloads
from tests.support.commands import example


def log(first, count):
    kinds = ["get", "put", "drop"]
    return "".join(f'({kinds[n * n % 7 % 3]} {n} "é\\n")\n' for n in range(first, first + count))


def counts(text):
    return Counter(str(record[0]) for record in iterloads(text))


def test_two_workers_agree_with_one_process(tmp_path):
    texts = [log(1000 * number, 1000) for number in range(5)]
    (folder := tmp_path / "logs").mkdir()
    for number, text in enumerate(texts):
        (folder / f"{number}.log").write_text(text.replace(" ", "\n "), "utf-8")
    (large := tmp_path / "large.log").write_text("".join(texts), "utf-8")
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster):
        blocks = dask_logs.from_large_log(large, 10_001)
        assert blocks.npartitions > 5
        assert blocks.compute() == list(iterloads("".join(texts)))
        assert dask_logs.count_kinds(blocks) == counts("".join(texts))
        assert dask_logs.count_kinds(dask_logs.from_folder(folder)) == counts("".join(texts))


def test_as_a_script(tmp_path):
    (tmp_path / "log").write_text("(a)\n(b)\n(a)\n")
    assert example("dask_logs.py", tmp_path / "log").stdout == "a 2\nb 1\n"
