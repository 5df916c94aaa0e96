"""The writer's extension, from c/write/module.c."""

from typing import Any, final

from .write.rules import Rules

@final
class Writer:
    """Writes values by the rules of one style. Any number of threads may share it."""

    def __new__(cls, rules: Rules) -> Writer: ...
    def write(self, value: Any, /) -> str:
        """The text of `value`, on one line."""
