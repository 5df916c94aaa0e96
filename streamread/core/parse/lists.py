"""The value of a list that the machine has closed, and the rules for a dot in it."""

from .damage import PLACEHOLDER
from .input import Input
from .levels import ListLevel
from .macros import reserve
from .stack import Stack


def take_dot(stack: Stack, source: Input, mark: int) -> bool:
    """Give the dot at `mark` to the innermost list, or else note the damage and say so."""
    top = stack.top
    if type(top) is not ListLevel or not top.may_be_dotted:
        why = "a dot must be directly inside a list"
    elif top is stack.streamed:
        why = "a dotted list cannot be read item by item"
    elif top.tails is not None:
        _overfull_tail(stack, source, "a list can have only one dot", mark)
        return False
    elif not (top.items or source.table.bare_tails):
        why = "no datum comes before the dot"
    else:
        top.dot, top.tails = mark, []
        return True
    stack.damage.report(lambda: source.faults.misplaced_dot(why, mark))
    return False


def list_value(level: ListLevel, stack: Stack, source: Input) -> object:
    """The value of `level`, which has just left the `stack`. A tail may stay a level."""
    if level.tails is None:
        return level.items if level.build is None else level.build(level.items)
    several = source.table.several_tails
    if len(level.tails) > 1 and several and (tail := several(level.tails)) is not None:
        level.tails = [tail]
    if not level.tails:
        raise source.faults.misplaced_dot("no datum follows the dot", level.dot)
    if len(level.tails) > 1:
        _overfull_tail(stack, source, "more than one datum follows the dot", level.dot)
        return PLACEHOLDER
    if not level.items and level.children:
        level.children = level.children[0].children
    outer = stack.top
    if type(outer) is ListLevel and outer.tails == [] and level.children is None:
        return level
    return level.join(lambda count: reserve(source, count))


def _overfull_tail(stack: Stack, source: Input, why: str, mark: int) -> None:
    """A missing closer is the usual cause, so wait to see whether the datum is a runaway."""
    stack.damage.postpone(lambda: source.faults.misplaced_dot(why, mark))
