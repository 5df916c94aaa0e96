"""Ship a folder of container logs into SQLite, each record exactly once.

python examples/ship_logs.py '/var/log/pods/*/*/*.log' logs.db

The place is stored in the same transaction as the records before it. So whenever this program is
killed, the table and the place agree, and the next run goes on from there.
"""

import contextlib
import sqlite3
import sys
import time

import streamread

SCHEMA = """
    PRAGMA journal_mode = WAL;
    CREATE TABLE IF NOT EXISTS records (log TEXT, record TEXT);
    CREATE TABLE IF NOT EXISTS progress (id INTEGER PRIMARY KEY, place TEXT);
"""


def report(error: streamread.ReadError) -> None:
    print(error, file=sys.stderr)


def ship(globs: str, database: sqlite3.Connection) -> None:
    database.executescript(SCHEMA)
    (start,) = database.execute("SELECT place FROM progress").fetchone() or ["oldest"]
    # With wait=False, the loop ends when nothing more is there now, and may be taken up again.
    logs = streamread.iterfollow_many(globs, start, wait=False, envelope="cri", on_error=report)
    with logs:
        while True:
            rows, deadline = [], time.monotonic() + 0.2
            for record in logs:
                rows.append((logs.name, streamread.dumps(record)))
                if time.monotonic() > deadline:  # busy logs may never run dry
                    break
            if not rows:
                time.sleep(0.2)
                continue
            with database:
                database.executemany("INSERT INTO records VALUES (?, ?)", rows)
                database.execute("REPLACE INTO progress VALUES (1, ?)", [logs.place()])


if __name__ == "__main__":
    connection = sqlite3.connect(sys.argv[2])
    with contextlib.closing(connection), contextlib.suppress(KeyboardInterrupt):
        ship(sys.argv[1], connection)
