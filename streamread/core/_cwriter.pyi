"""The writer's extension, from c/write/module.c."""

from collections.abc import Callable
from typing import Any, final

from .write.rules import Kinds, Rules

@final
class Writer:
    """Writes values by the rules of one style. Any number of threads may share it."""

    def __new__(cls, rules: Rules, /) -> Writer: ...
    def write(self, value: object, default: Callable[[Any], object] | None = None, /) -> str:
        """The text of `value`, on one line."""
    def indented(
        self,
        value: object,
        default: Callable[[Any], object] | None,
        width: int,
        never_first: str,
        /,
    ) -> str:
        """The text of `value`, as `indent` in write/layout.py lays it out."""

@final
class Converter:
    """Does what `to_builtins` does, for usual data. Any number of threads may share it."""

    def __new__(cls, kinds: Kinds, /) -> Converter: ...
    def convert(self, datum: object, /) -> Any:
        """`datum` as builtins; `NotImplemented` if it shares a part, or `other` declines one."""
