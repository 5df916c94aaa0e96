"""Loads the C extension, if it was built and `STREAMREAD_PURE` does not turn it off."""

import importlib
import os
from typing import Any


def _load() -> Any:
    if os.environ.get("STREAMREAD_PURE", "") not in ("", "0"):
        return None
    try:
        return importlib.import_module("._cscanner", __package__)
    except ImportError:
        return None


#: The module, or `None`.
C: Any = _load()

#: Which scanner runs: "C" or "Python".
SCANNER = "C" if C else "Python"
