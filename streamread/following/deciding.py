"""Decides how a log goes on, from its progress and one look at its files. There is no I/O.

`decide` applies the `rules` in turn. It sets aside second forms of one file, finds each bookmark's
file, and sets aside copies and old files. Then either the live file is still the one in hand, or
the new files of the family lie between those two. Whatever is not settled on the way becomes a
reason for a gap.
"""

from bisect import bisect_left, bisect_right
from collections import Counter

from .bookmarks import VACANT, Progress
from .facts import Look, Plan, Sight, Step
from .names import Claim
from .plans import begun, passed_over, planned, rebound
from .rules import ADVICE, Case


def decide(progress: Progress, look: Look) -> Plan | None:
    """The steps from `progress` to the end of the live file; `None` if it is too early to say."""
    case = Case(progress, look)
    case.new = case.rule_3_one_form(list(look.files))
    case.found = case.rule_1_content(case.new)
    case.set_aside(case.found.values())
    if (renamed := case.found.get(case.last)) and renamed.name.claim >= Claim.WEAK:
        case.usual = renamed.name.series
    case.rule_4_copies()
    holder = case.rule_1_holder()
    case.passed += [file for file in case.new if case.rule_6_is_old(file, holder)]
    case.set_aside(case.passed)
    if look.live and case.rule_5_goes_on(holder):
        plan = _going_on(case, look.live)
    else:
        plan = _rotated(case, holder)
    return None if case.rule_11_wait(plan) else plan


def _going_on(case: Case, live: Sight) -> Plan:
    """The plan for a log whose live file is the one in hand."""
    if editors_backup := case.found.pop(case.last, None):
        case.passed.append(editors_backup)
    reasons = [*case.doubted.values(), *case.rule_9_written_elsewhere(live)]
    # A file that is still being made may yet turn out to hold a bookmark's text.
    case.passed += [f for f in case.new if not (f.fresh and (f.is_packed or f.empty))]
    step = Step(rebound(case.in_hand, live).with_gap(_told(reasons)), live, case.last)
    return _plan(case, [step], case.progress.found_at)


def _rotated(case: Case, holder: Sight | None) -> Plan:
    """The plan for a log whose file in hand is not the live one, or has no text."""
    strangers = [file for file in case.new if not case.rule_2_family(file)]
    case.set_aside(strangers)
    loss = case.rule_7_unfinished(holder) or case.rule_10_no_proof(holder)
    if case.usual and (
        loss or (holder and not case.rule_2_family(holder) and case.rule_9_strangers(strangers))
    ):
        # Where the rotated files cannot be read, the backups that were made of them are left.
        strangers += [file for file in case.new if file.name.series != case.usual]
        case.set_aside(strangers)
    case.passed += strangers
    later = case.rule_6_order(case.new, holder)
    # The reasons for a gap after the file in hand, and after each of the later ones.
    reasons = [[loss], *([case.rule_7_unreadable(file)] for file in later)]
    for index, why in case.rule_8_numbers(holder, later):
        reasons[index].append(why)
    times = sorted(file.modified for file in later)
    # Unless a renaming shows the rotator's names, the files before an odd one may all be backups.
    was_renamed = holder and case.identity.has_numbers(case.last, holder)
    for file, why in (*case.doubted.items(), *case.rule_9_strangers(strangers)):
        low, high = bisect_left(times, file.modified), bisect_right(times, file.modified)
        for index in range(low if was_renamed else 0, high + 1):
            reasons[index].append(why)
    steps = _steps_to_live(case, holder, later, [*map(_told, reasons)])
    steps += _last_steps(case, steps)
    return _plan(case, steps, _found_at(case, [holder, *later] if holder else later))


def _steps_to_live(
    case: Case, holder: Sight | None, later: list[Sight], gaps: list[str]
) -> list[Step]:
    """A step for the file in hand and for each later one that has text, with the `gaps` after."""
    bookmark = rebound(case.in_hand, holder) if holder else case.in_hand
    if case.in_place:  # it has been truncated, and its inode is the live file's
        bookmark = bookmark._replace(copied=True, inode=holder.inode if holder else 0)
    steps = [Step(bookmark.with_gap(gaps[0]), holder, case.last)]
    for file, gap in zip(later, gaps[1:], strict=True):
        if file.head and not file.fault:
            steps.append(Step(begun(file)._replace(copied=case.in_place), file))
        else:
            case.passed.append(file)
        steps[-1] = steps[-1]._replace(bookmark=steps[-1].bookmark.with_gap(gap))
    if holder or not bookmark.blank:
        return steps
    # A file in hand that had no text is the oldest of the later ones, if it is any.
    blank, *others = steps
    if case.last in case.look.nameless and not (others or case.look.carried_on):
        return steps
    for_gap = [blank._replace(was=None)] if blank.bookmark.gap else []
    return [*for_gap, *(step._replace(was=case.last) for step in others[:1]), *others[1:]]


def _last_steps(case: Case, steps: list[Step]) -> list[Step]:
    """The step to the live file. While there is none, the newest file that can be read stays."""
    live = case.live
    if live is None:
        # An editor may be about to put the text of a deleted file back.
        is_kept = steps and case.look.deleted_just_now and not steps[-1].bookmark.gap
        return [] if is_kept or (steps and steps[-1].file) else [Step(VACANT, None)]
    # A file may come back to the path, as when a link is pointed at it again.
    for index in live.fits - case.found.keys() - {case.last}:
        bookmark = case.progress.bookmarks[index]
        if bookmark.state == "open" and case.identity.is_sure(index, live):
            return [Step(rebound(bookmark, live), live, index)]
    return [Step(begun(live), live)]


def _found_at(case: Case, chain: list[Sight]) -> str:
    """The path of the newest file of the `chain` that is named as the rotator names them."""
    counts = Counter(file.name.series for file in chain)
    usual = case.usual or max(counts, key=counts.__getitem__, default=None)
    paths = (file.name.path for file in reversed(chain) if file.name.series == usual)
    return next(paths, case.progress.found_at)


def _plan(case: Case, steps: list[Step], found_at: str) -> Plan:
    """The whole plan, of which these are the `steps` from the file in hand on."""
    look, taken = case.look, {case.last, *(step.was for step in steps)}
    earlier = [
        Step(rebound(bookmark, file) if file else bookmark, file, index)
        for index, bookmark in enumerate(case.progress.bookmarks)
        if index not in taken
        if (file := case.found.get(index)) or bookmark.owes or index in look.nameless
    ]
    unread = passed_over([*case.passed, *case.doubted], case.copies)
    since = look.live.modified if look.live else case.progress.since
    progress = case.progress._replace(since=since, found_at=found_at, globs=look.globs)
    first = steps[0]
    truncated = case.in_place and not (case.in_hand.blank or first.file or first.bookmark.owes)
    return planned([*unread, *earlier, *steps[truncated:]], progress, case.copies, truncated)


def _told(reasons: list[str]) -> str:
    """The first few `reasons` as one, with any advice once and at the end."""
    bare = [reason.removesuffix(f"; {ADVICE}") for reason in reasons if reason]
    more = [f"and {len(bare) - 3} more"] if len(bare) > 3 else []
    return "; ".join([*bare[:3], *more, *[ADVICE] * any(ADVICE in why for why in reasons)])
