"""The plan for pydantic's own types of field, such as `HttpUrl` and `AwareDatetime`."""

# ruff: noqa: D102 (`Plan` describes these methods)

import sys

from ..fields import spelling_of
from .atoms import Atom
from .classes import describer_of, explain
from .notation import Notation


def is_pydantic_atom(cls: type) -> bool:
    """Whether `cls` has no fields, and tells pydantic how to validate it."""
    is_validated = "pydantic" in sys.modules and hasattr(cls, "__get_pydantic_core_schema__")
    return is_validated and describer_of(cls) is None


class PydanticAtom(Atom):
    """Is read by pydantic, and written as the string or number that pydantic would put in JSON."""

    def __init__(self, notation: Notation, cls: type) -> None:
        super().__init__(notation)
        self.cls, self.wanted = cls, f"a valid {cls.__name__}"
        self._adapter = sys.modules["pydantic"].TypeAdapter(cls)

    def convert(self, datum: object) -> object:
        text = spelling_of(datum)
        return self._adapter.validate_python(datum if text is None else text)

    def read(self, datum: object) -> object:
        try:
            return self.convert(datum)
        except ValueError as error:
            raise self.wrong(datum, f": {explain(error)[0]}") from error

    def holds(self, value: object) -> bool:
        # Many of these classes have no instances: an `AwareDatetime` is a plain `datetime`.
        return bool(self.fit(value))

    def datum_for(self, value: object) -> object:
        datum = self._adapter.dump_python(self.convert(value), mode="json")
        is_atom = isinstance(datum, str | int | float)
        if not (is_atom and self.fit(datum) and self.convert(datum) == value):
            raise self.ambiguous(value)  # a secret, for one, is given out as stars
        return self.notation.string(datum) if isinstance(datum, str) else datum
