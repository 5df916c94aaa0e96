"""Imports point one way, and no module reaches into another."""

import ast
import graphlib
import importlib.util
import re
import sys
import tomllib

import pytest

import streamread
from tests.support.commands import ROOT

#: The floor of each folder. "public" is the package's own `__init__.py`.
LAYERS = {
    "core": 1,
    "dialects": 2,
    "data": 2,
    "reading": 3,
    "following": 4,
    "editing": 4,
    "diagnosis": 4,
    "aio": 5,
    "blocking": 5,
    "public": 5.5,
    "cli": 6,
}
LIBRARIES = {
    "reading": {"backports", "compression", "typing_extensions"},
    "aio": {"trio", "sniffio"},
    "cli": {"click", "trio"},
}
#: The folders of `core/`. Its own files are floor 1.
FLOORS = {"text": 2, "table": 3, "scan": 4, "messages": 4, "write": 4, "parse": 5}
IO_MODULES = {"asyncio", "io", "pathlib", "select", "socket", "ssl", "subprocess", "threading"}

SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "streamread").rglob("*.py"))
}


def imports(module):
    """The full name of each thing that `module` imports, even only for type checking."""
    package = ".".join(SOURCES[module].parent.relative_to(ROOT).parts)
    for node in ast.walk(ast.parse(SOURCES[module].read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def module_of(name):
    """The module of ours that `name` is or is in, or else the library that it comes from."""
    while name not in SOURCES and "." in name:
        name = name.rpartition(".")[0]
    return name


def layer_of(module):
    return [*module.split("."), "public"][1].replace("__main__", "cli")


def floor_of(module):
    return FLOORS.get([*module.split("."), ""][2], 1) if module != "streamread.core" else 6


USES = {module: set(map(module_of, imports(module))) - {module} for module in SOURCES}


def test_the_package_has_folders_and_no_loose_modules():
    loose = {path.name for path in (ROOT / "streamread").glob("*.py")}
    assert loose == {"__init__.py", "__main__.py"}
    assert set(map(layer_of, SOURCES)) <= LAYERS.keys()


def test_the_transport_knows_nothing_of_what_users_call():
    inside = "streamread.aio.transport"
    used = {name for module in SOURCES if module.startswith(inside) for name in USES[module]}
    assert {n for n in used if n.startswith("streamread.aio") and not n.startswith(inside)} == set()


@pytest.mark.parametrize("layer", sorted(set(map(layer_of, SOURCES))))
def test_a_layer_uses_only_those_below(layer):
    used = {name for module in SOURCES if layer_of(module) == layer for name in USES[module]}
    assert used
    others = set(map(layer_of, used & SOURCES.keys())) - {layer}
    assert {other for other in others if LAYERS[other] >= LAYERS[layer]} == set()
    assert used - SOURCES.keys() - sys.stdlib_module_names <= LIBRARIES.get(layer, set())


def test_a_floor_of_the_core_uses_only_itself_and_those_below():
    upward = [
        (module, used)
        for module in SOURCES
        if layer_of(module) == "core"
        for used in USES[module] & SOURCES.keys()
        if floor_of(used) >= floor_of(module) + (floor_of(module) == 1)
        and used.split(".")[:3] != module.split(".")[:3]
    ]
    assert upward == []


def test_no_imports_go_round_in_a_cycle():
    order = list(graphlib.TopologicalSorter(USES).static_order())
    assert order.index("streamread.core.values") < order.index("streamread.core.parse.driver")


def test_the_core_does_no_io():
    used = {name for module in SOURCES if layer_of(module) == "core" for name in USES[module]}
    assert not IO_MODULES & used


def test_dialects_use_only_public_names():
    from_core = {
        name
        for module in SOURCES
        if layer_of(module) == "dialects"
        for name in imports(module)
        if name.startswith("streamread.core")
    }
    assert from_core <= {f"streamread.core.{name}" for name in streamread.__all__}


def test_the_layers_above_drive_the_parser_through_one_module():
    used = {name for module in SOURCES if layer_of(module) != "core" for name in USES[module]}
    inner = ("streamread.core.parse", "streamread.core.scan")
    assert {name for name in used if name.startswith(inner)} == {"streamread.core.parse.driver"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def foreign_members(path):
    """Each use of a private member that the file does not itself define."""
    nodes = list(ast.walk(ast.parse(path.read_bytes())))
    # These are public, in spite of their names.
    own = {"_replace", "_asdict", "_fields", "_field_defaults", "_make", "_exit"}
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            own.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            own.add(node.id)
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", None) == "self":
            own |= {node.attr} if isinstance(node.ctx, ast.Store) else set()
    for node in nodes:
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) != "self":
            names = {node.attr} - own
        else:
            names = {a.name for a in node.names} if isinstance(node, ast.ImportFrom) else set()
        yield from (f"{path.name}:{node.lineno} {name}" for name in names if is_private(name))


def test_no_module_uses_the_private_members_of_another():
    paths = [*SOURCES.values(), *(ROOT / "examples").glob("*.py")]
    assert [use for path in paths for use in foreign_members(path)] == []


def test_only_the_inputs_assign_to_the_scanners_fields():
    def assigns(path):
        return any(
            isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and ast.unparse(node.value).endswith(("scanner", "quick"))
            for node in ast.walk(ast.parse(path.read_bytes()))
        )

    found = {path.name for path in SOURCES.values() if assigns(path)}
    assert found == {"input.py", "framed_input.py", "log_input.py"}


def test_the_build_knows_of_every_header():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    listed = {ROOT / header for module in setup["ext-modules"] for header in module["depends"]}
    assert listed == set((ROOT / "streamread").rglob("*.h"))


def test_no_pattern_trips_the_possessive_repeat_of_early_pythons():
    """Before 3.11.5, `(?:ab?c)*+` matches all of "aca". With `(?:ab?c|(?!))*+` it does not."""
    unguarded = re.compile(r"(?<!\|\(\?!\))(?<!\\)\)(?:[*+?]|\{[\d,]+\})\+")
    assert unguarded.search("(?:ab?c)*+")
    assert [
        path.name for path in SOURCES.values() if unguarded.search(path.read_text("utf-8"))
    ] == []
