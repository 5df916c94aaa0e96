"""Count a log's records by their first symbol, and go on after a restart.

python examples/follow_log.py app.log app.checkpoint
"""

import contextlib
import sys
from collections import Counter

import trio

import streamread


async def main(path: str, checkpoint: str) -> None:
    def report(error: streamread.ReadError) -> None:
        print(error, file=sys.stderr)

    counts: Counter[str] = Counter()
    async with streamread.follow(path, checkpoint=checkpoint, on_error=report) as log:
        async for batch in log.batches():
            for record in batch:
                match record:
                    case [streamread.Symbol(kind), *_]:
                        counts[kind] += 1
            print(dict(counts), flush=True)
            await log.commit()  # only now: after a crash, the batch would come again


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        trio.run(main, sys.argv[1], sys.argv[2])
