"""Finds the real programs and files that tests run against."""

import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

WINDOWS = sys.platform == "win32"
WINE = WINDOWS and "WINEPREFIX" in os.environ


def windows_lacks(what):
    """Skip on Windows. Call it in the test, or in a helper that needs `what`."""
    if WINDOWS:
        pytest.skip(f"Windows lacks {what}")


def wine_lacks(what):
    """Skip under Wine, where real Windows would do."""
    if WINE:
        pytest.skip(f"Wine lacks {what}")


def missing(package):
    """Skip for want of `package`; in CI, fail, except under Wine, which has few peers."""
    wine_lacks(package)
    message = f"install {package} to run this test"
    if os.environ.get("CI"):
        pytest.fail(message)
    pytest.skip(message)


def program(name, package):
    """The path of the program `name`, from the Debian `package`."""
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    return shutil.which(name, path=search) or missing(f"the Debian package {package}")


def library(name):
    """The module `name`, from the PyPI package of the same name."""
    try:
        return importlib.import_module(name)
    except ImportError:
        missing(f"the PyPI package {name.partition('.')[0]}")


def package_files(package, *suffixes):
    """The files of a Debian package whose names end in one of `suffixes`, sorted."""
    listing = ""
    if shutil.which("dpkg"):
        listing = subprocess.run(["dpkg", "-L", package], capture_output=True, text=True).stdout
    paths = [Path(line) for line in sorted(listing.splitlines()) if line.endswith(suffixes)]
    return [path for path in paths if path.is_file()] or missing(f"the Debian package {package}")


def sample(paths, count, whole):
    """About `count` of `paths`, evenly spread and always the same; all of them if `whole`."""
    return paths if whole else paths[:: max(1, len(paths) // count)]
