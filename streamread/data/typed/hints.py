"""Finds what the names in a type hint mean.

A hint in quotes is the program's own code, and is evaluated as `typing` would evaluate it. That
is done one name at a time, and not by `get_type_hints`, which cannot see a function's own classes
and stops halfway into an alias that refers to itself.
"""

import inspect
import sys
import typing
from collections.abc import Mapping
from typing import Any, ForwardRef, NamedTuple


class Scope(NamedTuple):
    """The names that a hint can see: those of a module, and the `local` ones."""

    module: str = "builtins"
    local: Mapping[str, object] = {}

    def evaluate(self, hint: str | ForwardRef) -> object:
        """What the quoted `hint` stands for."""
        text = text_of(hint)
        module = sys.modules.get(getattr(hint, "__forward_module__", None) or self.module)
        try:
            return eval(text, getattr(module, "__dict__", {}), self.local)
        except (NameError, AttributeError, SyntaxError) as error:
            raise TypeError(f"the hint {text!r} cannot be resolved: {error}") from error


def text_of(hint: str | ForwardRef) -> str:
    """What stands between the quotes."""
    return hint if isinstance(hint, str) else hint.__forward_arg__


def own_hints(cls: type) -> dict[str, Any]:
    """The hints in the body of `cls`, as they were written."""
    try:
        return inspect.get_annotations(cls)
    except NameError as error:  # from Python 3.14, they are evaluated only now
        raise TypeError(f"a hint of {cls.__qualname__} cannot be resolved: {error}") from error


def _function_names(cls: type) -> dict[str, object]:
    """The variables of the function that defined `cls`, if that is still running."""
    function, is_local, _ = cls.__qualname__.rpartition(".<locals>.")
    frame = inspect.currentframe() if is_local else None
    while frame is not None:
        if frame.f_code.co_qualname == function and frame.f_globals["__name__"] == cls.__module__:
            return dict(frame.f_locals)
        frame = frame.f_back
    return {}


def _is_method(member: object) -> bool:
    return hasattr(type(member), "__get__")


def scope_of(cls: type) -> Scope:
    """The names that the hints in the body of `cls` can see."""
    # A field's default must not hide the class of the same name, as in `date: date = None`.
    hints, members = own_hints(cls), vars(cls).items()
    nested = {name: each for name, each in members if name not in hints and not _is_method(each)}
    variables = {each.__name__: each for each in getattr(cls, "__type_params__", ())}
    return Scope(cls.__module__, {**_function_names(cls), cls.__name__: cls, **nested, **variables})


def is_required_key(cls: Any, name: str, hint: object) -> bool:
    """A `TypedDict` itself does not see a `Required` or a `NotRequired` inside quotes."""
    if isinstance(hint, str | ForwardRef):
        hint = scope_of(cls).evaluate(hint)
    while typing.get_origin(hint) is typing.Annotated:
        hint = typing.get_args(hint)[0]
    origin: object = typing.get_origin(hint)
    if origin in (typing.Required, typing.NotRequired):
        return origin is typing.Required
    return name in cls.__required_keys__
