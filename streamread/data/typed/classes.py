"""What dataclasses and their like say about their fields, in one form.

No library is imported here. If a class comes from one, the program has imported it already.
"""

import dataclasses
import enum
import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from .hints import is_required_key, own_hints

#: What validators raise.
REFUSALS = (ValueError, TypeError, AssertionError)


class NoDefault(enum.Enum):
    """Stands where a field has no one value for its default."""

    REQUIRED = enum.auto()
    #: The class makes a new, empty collection.
    EMPTY = enum.auto()
    #: The class works something out, or leaves the field out.
    COMPUTED = enum.auto()


class Attribute(NamedTuple):
    """A field as its class declares it. The class takes it as the keyword `argument`."""

    name: str
    argument: str
    hint: object
    #: The class in whose body the hint stands.
    owner: type
    default: object
    #: The names that the class itself gives the field in data. The first is the one to write.
    aliases: tuple[str, ...] = ()
    is_written: bool = True


class Blueprint(NamedTuple):
    """All that a class says. `make` takes the first `leading` attributes by position too."""

    attributes: list[Attribute]
    make: Callable[..., object]
    leading: int = 0
    head: str | None = None
    strict: bool = False
    #: Gives the fields of an instance by name, if it may have fewer than its class, or more.
    present: Callable[[Any], Mapping[str, object]] | None = None


class Refused(ValueError):
    """A field's value that breaks a constraint. Its `args` are the reason and the field's name."""


def is_typed_dict(cls: type) -> bool:
    """Also true of those from `typing_extensions`, which `typing.is_typeddict` misses."""
    return issubclass(cls, dict) and hasattr(cls, "__required_keys__")


def is_named_tuple(cls: type) -> bool:
    """Whether `cls` comes of `NamedTuple` or `namedtuple`."""
    return issubclass(cls, tuple) and hasattr(cls, "_fields")


def _declared(cls: type, name: str, otherwise: object = Any) -> tuple[object, type]:
    """The hint for the field `name`, and the class that gives it."""
    for owner in cls.__mro__:
        if name in (hints := own_hints(owner)):
            return hints[name], owner
    return otherwise, cls


def _made_by(factory: object) -> NoDefault:
    return NoDefault.EMPTY if factory in (list, tuple, set, frozenset) else NoDefault.COMPUTED


def _called(cls: type, attributes: list[Attribute]) -> Blueprint:
    """For a class that is called with its fields. They are put in the order of its arguments."""
    parameters = inspect.signature(cls).parameters
    order = {name: place for place, name in enumerate(parameters)}
    attributes.sort(key=lambda attribute: order.get(attribute.argument, len(order)))
    leading = 0
    for attribute, parameter in zip(attributes, parameters.values(), strict=False):
        if (parameter.name, parameter.kind) != (
            attribute.argument,
            parameter.POSITIONAL_OR_KEYWORD,
        ):
            break
        leading += 1
    return Blueprint(attributes, cls, leading)


def _dataclass(cls: Any) -> Blueprint:
    stored = {field.name for field in dataclasses.fields(cls)}
    parameters = inspect.signature(cls).parameters
    attributes = []
    # This has each `InitVar` and `ClassVar` too, and only the former are parameters.
    for name, field in cls.__dataclass_fields__.items():
        if field.init and (name in stored or name in parameters):
            default = NoDefault.REQUIRED if field.default is dataclasses.MISSING else field.default
            if field.default_factory is not dataclasses.MISSING:
                default = _made_by(field.default_factory)
            hint, owner = _declared(cls, name)
            attributes.append(Attribute(name, name, hint, owner, default, (), name in stored))
    return _called(cls, attributes)


def _named_tuple(cls: Any) -> Blueprint:
    defaults = dict.fromkeys(cls._fields, NoDefault.REQUIRED) | cls._field_defaults
    return _called(cls, [Attribute(n, n, *_declared(cls, n), defaults[n]) for n in cls._fields])


def _typed_dict(cls: Any) -> Blueprint:
    def attribute(name: str, hint: object) -> Attribute:
        default = NoDefault.REQUIRED if is_required_key(cls, name, hint) else NoDefault.COMPUTED
        return Attribute(name, name, hint, cls, default)

    return Blueprint([attribute(*each) for each in own_hints(cls).items()], dict, present=dict)


def _attrs(cls: Any) -> Blueprint:
    attr = sys.modules["attr"]
    attributes = []
    for field in attr.fields(cls):
        default = NoDefault.REQUIRED if field.default is attr.NOTHING else field.default
        if isinstance(default, attr.Factory):
            default = _made_by(default.factory)
        argument = getattr(field, "alias", None) or field.name.lstrip("_")
        if field.init:
            hint, owner = _declared(cls, field.name, field.type or Any)
            aliases = () if argument in (field.name, field.name.lstrip("_")) else (argument,)
            attributes.append(Attribute(field.name, argument, hint, owner, default, aliases))
    return _called(cls, attributes)


def _struct_attributes(cls: Any) -> Iterator[Attribute]:
    # Not from `msgspec.structs.fields`, which cannot find the names of a function's own classes.
    absent = sys.modules["msgspec"].NODEFAULT
    names, defaults = cls.__struct_fields__, cls.__struct_defaults__
    defaults = (absent,) * (len(names) - len(defaults)) + defaults
    for name, alias, default in zip(names, cls.__struct_encode_fields__, defaults, strict=True):
        if type(default).__module__.startswith("msgspec") and hasattr(default, "factory"):
            default = _made_by(default.factory)
        default = NoDefault.REQUIRED if default is absent else default
        yield Attribute(name, name, *_declared(cls, name), default, (alias,) * (alias != name))


def _set_fields(struct: Any) -> dict[str, object]:
    msgspec = sys.modules["msgspec"]
    fields = msgspec.structs.asdict(struct).items()
    return {name: value for name, value in fields if value is not msgspec.UNSET}


def is_unset_type(hint: object) -> bool:
    """Whether `hint` is msgspec's way to say that a field may be left out."""
    return "msgspec" in sys.modules and hint is sys.modules["msgspec"].UnsetType


def _struct(cls: Any) -> Blueprint:
    msgspec, config = sys.modules["msgspec"], cls.__struct_config__
    blueprint = _called(cls, list(_struct_attributes(cls)))._replace(
        head=config.tag if isinstance(config.tag, str) else None,
        strict=config.forbid_unknown_fields,
        present=_set_fields if any(d is msgspec.UNSET for d in cls.__struct_defaults__) else None,
    )
    try:
        bounded = {f.name: f.type for f in msgspec.structs.fields(cls) if "Meta(" in repr(f.type)}
    except NameError:
        bounded = {}

    def make(**arguments: object) -> object:
        """A struct's own `__init__` looks at no constraint."""
        for name in bounded.keys() & arguments.keys():
            try:
                msgspec.convert(arguments[name], bounded[name])
            except msgspec.ValidationError as error:
                raise Refused(str(error), name) from error
        return cls(**arguments)

    return blueprint._replace(make=make, leading=0) if bounded else blueprint


def _model_attribute(cls: Any, name: str, field: Any, by_alias: bool) -> Attribute:
    choices = getattr(field.validation_alias, "choices", [field.validation_alias or field.alias])
    aliases = tuple(alias for alias in choices if isinstance(alias, str))
    if any(choices) and not aliases:
        raise TypeError(f"the field {name} has a path for its alias")
    default = NoDefault.REQUIRED if field.is_required() else field.default
    if field.default_factory is not None:
        default = _made_by(field.default_factory)
    argument, owner = aliases[0] if aliases and by_alias else name, _declared(cls, name)[1]
    return Attribute(name, argument, field.annotation, owner, default, aliases, not field.exclude)


def _pydantic(cls: Any) -> Blueprint:
    is_model = hasattr(cls, "model_validate")
    if is_model and cls.model_rebuild(raise_errors=False) is False:
        raise TypeError(f"{cls.__qualname__} is not fully defined; call its model_rebuild()")
    config = cls.model_config if is_model else getattr(cls, "__pydantic_config__", {})
    by_alias = config.get("validate_by_alias", True)
    fields = cls.model_fields if is_model else cls.__pydantic_fields__
    # `model_validate` would want a root model's value bare.
    is_called = not is_model or cls.__pydantic_root_model__
    return Blueprint(
        [_model_attribute(cls, name, field, by_alias) for name, field in fields.items()],
        cls if is_called else lambda **arguments: cls.model_validate(arguments),
        strict=config.get("extra") == "forbid",
        present=dict if is_model and config.get("extra") == "allow" else None,
    )


def describer_of(cls: type) -> Callable[[type], Blueprint] | None:
    """The function that gives the blueprint of `cls`, if its instances are records."""
    if hasattr(cls, "__pydantic_fields__") or hasattr(cls, "__pydantic_fields_set__"):
        return _pydantic
    if hasattr(cls, "__struct_encode_fields__"):
        return _struct
    if hasattr(cls, "__attrs_attrs__"):
        return _attrs
    if dataclasses.is_dataclass(cls):
        return _dataclass
    return _named_tuple if is_named_tuple(cls) else _typed_dict if is_typed_dict(cls) else None


def explain(error: Exception) -> tuple[str, object]:
    """Why a class refused its arguments, and the name of the field at fault, if it tells that."""
    if isinstance(error, Refused):
        return error.args[0], error.args[1]
    if type(error).__module__.startswith("pydantic") and hasattr(error, "errors"):
        first = error.errors()[0]
        return first["msg"], next(iter(first["loc"]), None)
    if len(error.args) > 1 and type(error.args[1]).__module__.startswith("attr."):
        return str(error.args[0]), getattr(error.args[1], "name", None)
    return str(error) or type(error).__name__, None
