"""Makes the bookmarks of a plan, and keeps their number small. There is no I/O."""

from collections import Counter
from collections.abc import Collection, Iterable

from .bookmarks import LONG_AGO, SHORT_HEAD, VACANT, Bookmark, Progress
from .facts import Look, Plan, Sight, Step
from .names import Claim

#: How many files that are done with keep a bookmark. Older ones are known by their time alone, so
#: that a commit costs the same however many there are.
REMEMBERED = 32
#: So many of the newest files are watched, since a writer may not have left them yet.
WATCHED = 3


def _seen_in(bookmark: Bookmark, file: Sight) -> Bookmark:
    return bookmark._replace(
        path=file.name.path, inode=file.inode, generation=file.generation, modified=file.modified
    )


def begun(file: Sight) -> Bookmark:
    """A bookmark before all the text of `file`."""
    return _seen_in(Bookmark(start=file.start, head=file.head, size=file.size).at_start(), file)


def rebound(bookmark: Bookmark, file: Sight) -> Bookmark:
    """`bookmark` in the `file` that has its text now."""
    if bookmark.state != "open":
        return file.passed._replace(gap=bookmark.gap, parsing=bookmark.parsing)
    if bookmark.blank:
        return begun(file)._replace(gap=bookmark.gap, copied=bookmark.copied)
    head, size = file.head or bookmark.head, max(bookmark.size, file.size)
    return _seen_in(bookmark._replace(head=head, size=size), file)


def passed_over(files: Iterable[Sight], but: Collection[Sight] = ()) -> list[Step]:
    """Steps for `files` that are not to be read. Unrelated ones need no bookmark."""
    named = (file for file in dict.fromkeys(files) if file.name.claim and file not in but)
    return [Step(file.passed, file) for file in sorted(named, key=lambda file: file.modified)]


def planned(
    steps: list[Step], progress: Progress, copies: Collection[Sight] = (), truncated: bool = False
) -> Plan:
    """The plan of `steps`, less the oldest of those that are done with.

    The `copies` of the live file have no bookmark, and must stay above the horizon.
    """
    done = {
        index: step.bookmark.modified
        for index, step in enumerate(steps)
        if step.file and not step.bookmark.owes
        if step.bookmark.state != "open" or index < len(steps) - WATCHED
    }
    needed = (step.bookmark for index, step in enumerate(steps) if index not in done)
    times = (bookmark.modified for bookmark in needed if bookmark.inode)
    limit = min([progress.since, *times, *(copy.modified for copy in copies)])
    oldest = sorted(done.values())[:-REMEMBERED]
    horizon = max([progress.horizon, *(moment for moment in oldest if moment < limit)])
    kept = [
        step if step is steps[-1] or step.bookmark.owes else _shortened(step)
        for index, step in enumerate(steps)
        if index not in done or done[index] > horizon
    ]
    bookmarks = tuple(step.bookmark for step in kept)
    return Plan(kept, progress._replace(bookmarks=bookmarks, horizon=horizon), truncated)


def _shortened(step: Step) -> Step:
    return step._replace(bookmark=step.bookmark._replace(head=step.bookmark.head[:SHORT_HEAD]))


def _is_rotated(file: Sight) -> bool:
    """An `app.2.log` with no text may be that of a second instance, which has yet to begin."""
    return file.name.claim is Claim.SURE or (file.name.claim is Claim.LIKELY and not file.empty)


def first_plan(look: Look, horizon: int) -> Plan:
    """The plan that begins at the start of the live file, and passes over all the others."""
    live = look.live
    # A copy that waits for its truncation will hold unread records, and may be empty so far.
    copies = [
        file
        for file in look.files
        if live and live.head and file.modified >= live.modified and not file.compressed
        if live in file.originals and file.name.claim is not Claim.WEAK
    ]
    steps = passed_over(look.files, copies)
    rotated = [step for step in steps if step.file and _is_rotated(step.file)]
    names = [step.file.name for step in rotated if step.file]
    # The series that most files belong to shows how the next one will be named.
    sizes = Counter(name.series for name in (*names, *look.forgotten))
    usual = max(reversed(names), key=lambda name: sizes[name.series], default=None)
    if names and names[-1].claim is Claim.SURE and not (live and live.head):
        # A writer that has not yet moved to the live file goes on in the newest rotated one.
        steps.remove(newest := rotated[-1])
        state = newest.bookmark.state
        bookmark = newest.bookmark._replace(state="open" if state == "passed" else state)
        steps.append(newest._replace(bookmark=bookmark))
    steps.append(Step(begun(live) if live else VACANT, live))
    since = live.modified if live else max((f.modified for f in look.files), default=LONG_AGO)
    progress = Progress((), since, horizon, usual.path if usual else "", look.globs)
    return planned(steps, progress, copies)
