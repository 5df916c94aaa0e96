"""Generates functions that do what a `Composer` does, with its choices made ahead."""

from collections.abc import Callable
from typing import Any, NoReturn

from .composing import Composer
from .generating import Code
from .matching import Member
from .plan import Wrong


def quick_composer(composer: Composer) -> Callable[[Any], object]:
    """`composer.compose`, for a record that is inside another."""
    if not composer.is_simple:
        return composer.compose
    code = Code()
    _Items(code, composer, "[{}]").add_all()
    return code.function("return items")


def quick_adapter(
    composer: Composer, refuse: Callable[[BaseException], NoReturn]
) -> Callable[[Any], object]:
    """The same for an outermost record, if it `is_simple`. Its errors go to `refuse`."""
    code = Code()
    with code.block("try:"):
        # A tuple is quicker to make and to write, and no plan will look at this datum.
        _Items(code, composer, "({})").add_all()
    with code.block(f"except {code.name((Wrong, RecursionError))} as error:"):
        code.add(f"{code.name(refuse)}(error)")
    return code.function("return items")


class _Items:
    """Adds the lines that leave the datum in `items`, which `display` puts in brackets."""

    def __init__(self, code: Code, composer: Composer, display: str) -> None:
        self._code, self._composer, self._display = code, composer, display
        self._is_begun = False
        #: The items that are sure to be written, and that are not yet in `items`.
        self._waiting = [code.name(item) for item in composer.start()]

    def add_all(self) -> None:
        code, composer = self._code, self._composer
        for place, member in enumerate(composer.members):
            code.add(f"{(value := f'v{place}')} = datum.{code.attribute(member.attribute.name)}")
            if composer.style == "pairs" or (composer.style == "lists" and member.plan.spreads):
                self._waiting.append(f"*{code.name(composer.field)}({code.name(member)}, {value})")
            elif composer.is_left_out(member, None):
                self._flush()
                with code.block(f"if {value} is not None:"):
                    self._add_field(member, value)
                    self._flush()
            else:
                self._add_field(member, value)
        self._flush()

    def _add_field(self, member: Member, value: str) -> None:
        self._code.convert(value, member.plan, member.plan.write, member.attribute.name)
        name = self._code.name(self._composer.names[member])
        self._waiting += (
            [f"({name}, {value})"] if self._composer.style == "lists" else [name, value]
        )

    def _flush(self) -> None:
        waiting = self._waiting
        if self._composer.style == "map":
            pairs = zip(waiting[::2], waiting[1::2], strict=True)
            join, display = "|=", f"{{{', '.join(f'{key}: {value}' for key, value in pairs)}}}"
        else:
            join, display = "+=", self._display.format("".join(f"{item}, " for item in waiting))
        if waiting or not self._is_begun:
            self._code.add(f"items {join if self._is_begun else '='} {display}")
        self._waiting, self._is_begun = [], True
