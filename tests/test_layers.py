"""Imports point one way."""

import ast
import importlib.util
import sys

import pytest

import streamread
from tests.support.commands import ROOT

#: What each layer may import besides itself and the standard library.
MAY_USE = {
    "core": set(),
    "dialects": {"core"},
    "sync": {"core", "dialects"},
    "aio": {"core", "sync", "trio", "sniffio"},
    "cli": {"public", "click", "trio"},
}
IO_MODULES = {"asyncio", "io", "pathlib", "select", "socket", "ssl", "subprocess", "threading"}


def imports(layer):
    """The full name of each thing that the layer's modules import."""
    paths = [*ROOT.glob(f"streamread/{layer}/**/*.py"), *ROOT.glob(f"streamread/{layer}.py")]
    assert paths
    for path in paths:
        package = ".".join(path.parent.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), package
                )
                yield from (f"{module}.{alias.name}" for alias in node.names)


def home_of(name):
    top, second, *_ = [*name.split("."), None]
    if top != "streamread":
        return top
    return second if second in MAY_USE else "public"


@pytest.mark.parametrize("layer", MAY_USE)
def test_a_layer_uses_only_those_below(layer):
    used = set(map(home_of, imports(layer))) - sys.stdlib_module_names - {layer}
    assert used <= MAY_USE[layer]


def test_the_core_does_no_io():
    assert not IO_MODULES & set(map(home_of, imports("core")))


def test_dialects_use_only_public_names():
    from_core = {name for name in imports("dialects") if home_of(name) == "core"}
    assert from_core <= {f"streamread.core.{name}" for name in streamread.__all__}


@pytest.mark.parametrize("folder", ["streamread/dialects", "streamread/cli", "examples"])
def test_no_private_member_of_another_object_is_used(folder):
    private = [
        f"{path.name}:{node.lineno}"
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Attribute)
        and node.attr.startswith("_")
        and not node.attr.endswith("__")
        and getattr(node.value, "id", None) != "self"
    ]
    assert private == []
