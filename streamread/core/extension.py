"""Loads the C extension, if it was built and `STREAMREAD_PURE` does not turn it off."""

import functools
import importlib
import os
from types import ModuleType
from typing import Any

#: How many bytes of one source make the lack of the extension worth a warning.
LARGE_INPUT = 1024 * 1024
_IS_TURNED_OFF = os.environ.get("STREAMREAD_PURE", "") not in ("", "0")


def _load() -> ModuleType | None:
    if _IS_TURNED_OFF:
        return None
    try:
        return importlib.import_module("._cscanner", __package__)
    except ImportError:
        return None


#: The module, or `None`.
C: Any = _load()

#: Which scanner runs: "C" or "Python".
SCANNER = "C" if C else "Python"


@functools.cache
def warn_of_slowness() -> None:
    """Say, once, that the extension is missing, unless the user has turned it off."""
    if not _IS_TURNED_OFF:
        import logging

        logging.getLogger("streamread").warning(
            "streamread's C extension is missing, so reading is far slower; reinstall streamread"
            " with a C compiler and Python's headers, or set STREAMREAD_PURE=1 to silence this"
        )
