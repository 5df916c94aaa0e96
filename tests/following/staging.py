"""A log that a test writes and rotates step by step, with its follower."""

import os
import shutil
import time

from streamread import iterfollow
from tests.support.logs import append, drain
from tests.support.peers import wine_lacks


def needs_generations():
    """For a scene in which an empty file is rotated, and only its numbers tell where it went."""
    wine_lacks("NTFS's count of how often a file's id has been used")


class Log:
    """A log in a folder of its own, and a follower that is `down` between two reads, or not."""

    def __init__(self, folder, down):
        self.folder, self.path, self.down = folder, folder / "app.log", down
        self.options, self._records = {}, None

    def write(self, *records, to=None):
        append(self.folder / to if to else self.path, "".join(f"({r})\n" for r in records))

    def rename(self, name):
        return self.path.rename(self.folder / name)

    def copy(self, name, truncate=False):
        shutil.copyfile(self.path, self.folder / name)
        if truncate:
            os.truncate(self.path, 0)

    def set_times(self, *names, apart=100):
        """Make the files old, in this order."""
        now = time.time()
        for age, name in enumerate(reversed(names)):
            os.utime(self.folder / name, (moment := now - 100 - apart * age, moment))

    def read(self):
        place = self.folder / "place"
        self._records = self._records or iterfollow(
            self.path, checkpoint=place, wait=False, **self.options
        )
        got = drain(self._records)
        self._records.commit()
        if self.down:
            self.close()
        return " ".join(got).replace("(", "").replace(")", "")

    def close(self):
        if self._records:
            self._records.close()
        self._records = None
