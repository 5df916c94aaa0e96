"""Random histories of a log: what its writer, its rotator and its neighbours do."""

import gzip
import os
import shutil
import time

from tests.support.logs import append, zstd_compress

#: For each scheme: the log's name; the name of a rotated file, from its number `n` in the order
#: of writing and its `age` in rotations; and the glob that finds it, if its name gives no clue.
SCHEMES = {
    "logrotate": ("app.log", "app.log.{age}", None),
    "no extension": ("worker", "worker.{age}", None),
    "extension": ("app.log", "app.{age}.log", None),
    "dateext": ("app.log", "app.log-202601{n:02}", None),
    "rising": ("app.log", "app.log.{n}", None),
    "rising inside": ("app.log", "app.{n}.log", None),
    "new year": ("app.log", "app.log.{day}", None),
    "loguru": ("app.log", "app.2026-01-01_12-00-{n:02}_000000.log", None),
    "log4j": ("app.log", "app-2026-01-01-{n}.log", None),
    "kubelet": ("0.log", "0.log.20260101-1200{n:02}", None),
    "olddir": ("app.log", "old/app.log.{age}", "old/*"),
    "svlogd": ("current", "@400000006b2f{n:04x}0a1b2c3d.s", "@*"),
}
COMPRESSORS = {"": None, ".gz": gzip.compress, ".zst": zstd_compress}


def await_tick(probe):
    """Return once files get later times than any has so far, however coarse their clock is."""
    probe.touch()
    before = probe.stat().st_mtime_ns
    for _ in range(5000):
        probe.touch()
        if probe.stat().st_mtime_ns > before:
            return
        time.sleep(0.001)
    raise AssertionError("the times of files stand still")


class History:
    """A log in `folder`, with everything about it drawn from `rng`."""

    def __init__(self, folder, rng):
        self._folder, self._rng = folder, rng
        self.scheme = rng.choice([*SCHEMES])
        name, self._pattern, glob = SCHEMES[self.scheme]
        self.path = folder / name
        self.rotated = glob if rng.random() < 0.7 else None
        #: Whether the follower has been told all that it needs.
        self.findable = self.rotated == glob
        self.mode = rng.choice(["create", "nocreate", "copytruncate"])
        self.ending = rng.choice(["", "", ".gz", ".zst"])
        self.delay, self.keeps_time = rng.randrange(2), rng.random() < 0.6
        self.records = rng.choice(["numbered", "numbered", "identical", "header"])
        self.keep = rng.choice([99, 99, 99, 1, 3])
        self.steps, self.written = [], []
        # The number and the path of each rotated file, oldest first.
        self._archives = []
        self._count = self._rotations = self._neighbours = 0
        (folder / "old").mkdir()
        # A log that has lost files to its rotator has been rotated before.
        for _ in range(rng.randrange(self.keep < 99, 3)):
            self._do(self.write)
            self._do(self.rotate)
        self.written = []
        self.other = folder / name.replace(name.partition(".")[0], "other", 1)
        self.twin = folder / name.replace(stem := name.partition(".")[0], f"{stem}-2", 1)
        for neighbour in (self.other, self.twin):
            append(neighbour, self._foreign())
        for _ in range(rng.randrange(3)):
            self._do(self.write)

    def _do(self, action):
        """Each action has a time of its own, so that a seed means one history on any machine."""
        await_tick(self._folder.with_name("clock"))
        action()

    def __repr__(self):
        drawn = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return f"{drawn} in {sorted(os.listdir(self._folder))}"

    def _foreign(self):
        self._neighbours += 1
        return "(hb)\n" if self.records == "identical" else f"(foreign {self._neighbours})\n"

    def _next_records(self):
        self._count += 1
        is_new = not (self.path.exists() and self.path.stat().st_size)
        records = ["(header)"] * (is_new and self.records == "header")
        records.append("(hb)" if self.records == "identical" else f"(n {self._count})")
        self.written += records
        return "".join(f"{record}\n" for record in records)

    def write(self):
        append(self.path, self._next_records())

    def _name(self, number):
        day = f"12{28 + number}" if number < 4 else f"01{number - 3:02}"
        age = self._rotations - number + 1
        return str(self._folder / self._pattern.format(n=number, age=age, day=day))

    def rotate(self):
        if not self.path.exists():
            return
        self._rotations += 1
        if len(self._archives) == self.keep:
            os.unlink(self._archives.pop(0)[1])
        for archive in self._archives:
            number, path = archive
            archive[1] = self._name(number) + self.ending * path.endswith((".gz", ".zst"))
            os.rename(path, archive[1])
        self._archives.append([self._rotations, target := self._name(self._rotations)])
        if self.mode == "copytruncate":
            shutil.copyfile(self.path, target)
            os.truncate(self.path, 0)
        else:
            self.path.rename(target)
        if self.mode == "create":
            self.path.touch()
        if self.ending and len(self._archives) > self.delay:
            self._compress(self._archives[-1 - self.delay])

    def _compress(self, archive):
        plain = archive[1]
        archive[1] += self.ending
        with open(plain, "rb") as file:
            append(archive[1], COMPRESSORS[self.ending](file.read()))
        if self.keeps_time:
            status = os.stat(plain)
            os.utime(archive[1], ns=(status.st_atime_ns, status.st_mtime_ns))
        os.unlink(plain)

    def neighbours_write(self):
        append(self._rng.choice([self.other, self.twin]), self._foreign())

    def neighbour_rotates(self):
        self.other.rename(f"{self.other}.{self._neighbours}")
        append(self.other, self._foreign())

    def back_up(self):
        if self.path.exists() and self.scheme != "kubelet":
            shutil.copyfile(self.path, f"{self.path}.2025{len(self.steps):04}")

    def expand_an_archive(self):
        # Not where the rotator would overwrite the expanded file, or delete the archive unseen.
        if not self._archives or "{age}" in self._pattern or self.keep < 99:
            return
        if (path := self._archives[0][1]).endswith(".gz") and not os.path.exists(path[:-3]):
            with gzip.open(path) as file:
                append(path[:-3], file.read())

    def edit(self):
        """Add a record as an editor does: in a new file, which takes the log's place."""
        if self.path.exists() and self.records != "identical":
            draft = self._folder / "draft"
            draft.write_text(self.path.read_text() + self._next_records(), newline="")
            draft.replace(self.path)

    def step(self):
        """Do one thing, and give its name."""
        usual = [self.write] * 10 + [self.rotate] * 5 + [self.neighbours_write] * 2
        rare = [self.neighbour_rotates, self.back_up, self.expand_an_archive, self.edit]
        action = self._rng.choice(usual * 2 + rare)
        self.steps.append(action.__name__)
        self._do(action)
        return action.__name__
