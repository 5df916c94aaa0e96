"""Passes over data that have no fault, at the parser's speed.

A *block* runs from a line that begins with an opener to the next such line at the same column.
If the parser reads a block whole, nothing in it needs mending, however oddly it is laid out.
In a long stretch of atoms, where no line begins with an opener, each line is a block.
The last item of a list is never in a block: if it lacks a closer, it takes that of the list.
"""

import functools
import re

from ..core import NEED_DATA, Limits
from ..core.parse.driver import Driver
from .lexer import Lexer
from .tokens import ATOM, CLOSER, FAR, OPENER, Line, Token

#: A longer block is looked into, so that text is not parsed again for each list around it.
_LONGEST_BLOCK = 64 * 1024
_LONGEST_RUN = 256 * 1024
#: How far an atom's line looks for an opener. Every line of a long list of atoms may do so.
_NEARBY = 1024


@functools.lru_cache(maxsize=256)
def _next_line(indentation: bytes, beginning: bytes) -> re.Pattern[bytes]:
    """Finds a line with that `beginning`, at that indentation (group 1) or left of it."""
    width = len(indentation.expandtabs())
    less = b"|".join([b" {0,%d}" % max(width - 1, 0), rb"\t{0,%d} {0,7}" % max(width // 8 - 1, 0)])
    less = less if width >= 8 else less.partition(b"|")[0]
    return re.compile(rb"[\r\n](?:(%s)|%s)(?=%s)" % (indentation, less, beginning))


def sound_blocks(lexer: Lexer, line: Line, limits: Limits) -> Line | None:
    """The sound blocks that begin with `line`, as one atom; `None` if the first is not sound."""
    text, first = lexer.text, line.tokens[0]
    if not line.is_new or first.kind is CLOSER or first.column == FAR:
        return None
    before = text[max(first.start - first.column, 0) : first.start]
    indentation = before[len(before.rstrip(b" \t")) :]
    patterns = lexer.patterns
    search = _next_line(indentation, patterns.opener).search
    if first.kind is not OPENER and not search(text, first.start, first.start + _NEARBY):
        any_item = b"(?!%s|%s)." % (patterns.gap.pattern, patterns.closer)
        search = _next_line(indentation, any_item).search
    driver, done = None, first.start
    while done - first.start < _LONGEST_RUN:
        found = search(text, done + 1, done + _LONGEST_BLOCK)
        if found is None or found[1] is None:
            break
        driver = driver or Driver(lexer.table, encoding="utf-8", limits=limits)
        if not _reads_whole(driver, text[done : found.start() + 1]):
            break
        done = found.start()
    if done == first.start:
        return None
    return Line([Token(ATOM, first.start, done, first.column)], True, done, is_sound=True)


def _reads_whole(driver: Driver, block: bytes) -> bool:
    driver.feed(block)
    try:
        while driver.read() is not NEED_DATA:
            pass
    except Exception:  # a builder may raise anything at data that were never meant for it
        return False
    return not driver.unfinished
