"""Whatever happens to a log, what is delivered is what was written, or a gap marks the place."""

import logging
import os
import random
import shutil
import time

import pytest

from streamread import GapError, dumps, iterfollow
from streamread.following import system
from tests.following.histories import History
from tests.support.logs import GAP, is_accounted_for
from tests.support.peers import WINE

#: Histories with a rare coincidence, which the default sample would lack.
HARD_SEEDS = (
    416, 472, 480, 573, 599, 1045, 1442, 2144, 2462, 2555, 2582, 3006, 3446, 4583, 4995, 5710, 5743,
    6201, 6289, 6714, 7055, 7534, 8011, 8730, 8841, 9394, 10130, 10358, 10704, 10912, 11084, 11142,
    12039, 12510, 13106, 13477, 13598, 15100, 16027, 16339, 16809, 19111,
)  # fmt: skip


class Clock:
    """Runs ahead of the files' times, so that no rotation seems to be still under way."""

    def __init__(self, patch):
        self.skipped = 0
        real_time, real_monotonic = time.time, time.monotonic
        patch.setattr(time, "time", lambda: real_time() + 1)
        patch.setattr(time, "monotonic", lambda: real_monotonic() + self.skipped)


class Consumer:
    """Reads, commits, and restarts. What it had not committed by then is forgotten."""

    def __init__(self, history, checkpoint):
        self._history, self._checkpoint = history, checkpoint
        self.got, self.errors, self._committed, self._log = [], [], 0, None

    def read(self, most):
        if self._log is None:
            path, rotated = self._history.path, self._history.rotated
            self._log = iterfollow(path, checkpoint=self._checkpoint, rotated=rotated, wait=False)
        for _ in range(most):
            try:
                self.got.append(dumps(next(self._log)))
            except GapError as error:
                self.got.append(GAP)
                self.errors.append(error.message)
            except StopIteration:
                break

    def commit(self):
        if self._log:
            self._log.commit()
            self._committed = len(self.got)

    def stop(self):
        if self._log:
            self._log.close()
        self._log = None
        del self.got[self._committed :]


def live_through(history, consumer, clock, rng):
    attention = rng.choice([0.1, 0.4, 0.9])
    consumer.read(rng.choice([0, 1, 99]))
    for _ in range(rng.randrange(5, 30)):
        history.step()
        if rng.random() < attention:
            history.steps.append(f"read {(most := rng.choice([1, 2, 999, 999]))}")
            consumer.read(most)
        else:
            clock.skipped += 10
        for chance, actions in ((0.2, ["commit"]), (0.12, ["commit", "stop"]), (0.03, ["stop"])):
            if rng.random() < chance:
                history.steps += actions
                for action in actions:
                    getattr(consumer, action)()
    consumer.read(999)
    consumer.commit()
    consumer.stop()


@pytest.mark.parametrize(
    ("got", "right"),
    [("1 2 3", True), ("1 gap 3", True), ("gap 1 2 3 gap", True), ("1 gap", True)]
    + [(wrong, False) for wrong in ("1 3", "1 3 gap", "gap 1 3", "1 2 gap 2 3", "2 1 3", "1 2")],
)
def test_the_judge_of_the_model(got, right):
    assert is_accounted_for(got.split(), ["1", "2", "3"]) == right


def test_every_record_comes_once_and_in_order_or_a_gap_marks_its_place(
    tmp_path, monkeypatch, caplog, whole_corpus
):
    caplog.set_level(logging.ERROR)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    # Under Wine, each call on a file is slow.
    clock, count = Clock(monkeypatch), 20_000 if whole_corpus else 15 if WINE else 60
    false_alarms = losses = plain = plain_alarms = 0
    misread = []
    generation = system.generation_of
    seeds = sorted({*range(count), *(() if WINE else HARD_SEEDS)})
    for seed in seeds:
        (folder := tmp_path / "logs").mkdir()
        # Some file systems cannot tell apart the files that have had one inode.
        monkeypatch.setattr(system, "generation_of", generation if seed % 2 else lambda _: 0)
        history = History(folder, rng := random.Random(seed))
        consumer = Consumer(history, folder / "place")
        live_through(history, consumer, clock, rng)
        if not is_accounted_for(consumer.got, history.written):
            # The docs tell of this: rotation has deleted files, and there is little to go by.
            is_hard = not history.findable or history.records == "identical"
            assert is_hard and history.keep < 99, (seed, history)
            misread.append(seed)
        complete = [record for record in consumer.got if record != GAP] == history.written
        false_alarms += complete and GAP in consumer.got
        losses += not complete
        if history.keep == 99 and history.records != "identical":
            plain += 1
            plain_alarms += complete and GAP in consumer.got
        if (
            history.findable
            and history.keep == 99
            and history.records != "identical"
            and consumer.got != history.written
        ):
            # An editor that replaces an empty log deletes a file that may have had records.
            is_gone = all("is gone" in message for message in consumer.errors)
            assert complete and is_gone and "edit" in history.steps, (
                seed,
                consumer.errors,
                history,
            )
        shutil.rmtree(folder)
    print(f"of {len(seeds)}: {losses} with a loss, {false_alarms} with a gap but no loss")
    print(f"of {plain} where records differ and no file is deleted: {plain_alarms} with such a gap")
    print(f"with a record lost in silence, or repeated: {misread}")
    assert len(misread) <= count // 2000 and not set(misread) & set(HARD_SEEDS)
    assert plain_alarms < plain / 10
    assert losses > len(seeds) / 100 and false_alarms < len(seeds) / 4
