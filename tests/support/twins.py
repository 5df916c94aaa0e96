"""Loads a second copy of the package that runs on the Python scanner, to compare the twins."""

import functools
import importlib.util
import os
import sys
from unittest import mock

import streamread


@functools.cache
def pure_package():
    spec = importlib.util.spec_from_file_location("streamread_pure", streamread.__file__)
    package = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    with mock.patch.dict(os.environ, STREAMREAD_PURE="1"):
        spec.loader.exec_module(package)
    assert package.SCANNER == "Python"
    return package
