"""What programs rely on. `api.txt` may gain lines and optional arguments, and lose nothing."""

import ast
import enum
import inspect
import subprocess
import sys
from pathlib import Path

import click
import pytest

import streamread
from streamread.cli import main
from tests.support.commands import ROOT


def _parameters(function):
    """Its signature without types."""
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty, default=p.default if _is_plain(p.default) else ...)
        for p in signature.parameters.values()
    ]
    text = str(signature.replace(parameters=bare, return_annotation=signature.empty))
    return text.replace("(self, /", "(self")  # as a method in C has it


def _is_plain(default):
    return default is inspect.Parameter.empty or isinstance(default, str | int | None)


def _members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("streamread")]
    names = {name for base in ours for name in [*vars(base), *inspect.get_annotations(base)]}
    for name in sorted(names | {*getattr(kind, "__match_args__", ())}):
        member = getattr(kind, name, None)
        in_c = getattr(member, "__objclass__", None) in ours and inspect.isroutine(member)
        is_method = in_c or inspect.isfunction(member)
        if name[0] != "_" or (
            name == "__init__" and inspect.isfunction(member) and _is_made_by_users(kind)
        ):
            awaited = "async " * inspect.iscoroutinefunction(member)
            yield f"{awaited}{kind.__name__}.{name}{_parameters(member) if is_method else ''}"


def _is_made_by_users(kind):
    made_for_them = ("DatumIterator", "Follower", "MacroStream", "ReadTable", "Server")
    made_for_them += ("Symbol", "Keyword", "LogIterator", "Client", "ProcessConnection")
    return kind.__name__ not in made_for_them and not issubclass(kind, enum.Enum)


def _names_in(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.isclass(value):
            bases = [base.__name__ for base in value.__mro__[1:] if base.__name__.endswith("Error")]
            yield f"class {name}({', '.join(bases)})"
            yield from _members(value)
        else:
            yield name + (_parameters(value) if inspect.isfunction(value) else "")


def surface():
    yield from _names_in(streamread)
    yield from (f"blocking: {line}" for line in _names_in(streamread.blocking))
    yield f"dialects.get{_parameters(streamread.dialects.get)}"
    yield from (f"dialect {name}" for name in streamread.dialects.NAMES)
    context = click.Context(main)
    for name in main.list_commands(context):
        command = main.get_command(context, name)
        options = [option for option in command.params if isinstance(option, click.Option)]
        yield f"streamread {name} {' '.join(flag for option in options for flag in option.opts)}"


def test_the_public_names_and_signatures_are_those_released():
    assert list(surface()) == Path(__file__).with_name("api.txt").read_text().splitlines()


PROGRAM = """
import streamread
from streamread import EOF, NEED_DATA, Keyword, Symbol

async def shout(stream: streamread.MacroStream, char: str) -> str:
    following = await stream.getc()
    if following is EOF:
        raise stream.error("nothing follows")
    return following.upper()

async def main(path: str) -> int:
    table = streamread.dialects.get("generic").with_macro("!", shout)
    async with streamread.open_file(path, dialect=table, on_error=print) as reader:
        while (char := await reader.getc()) is not EOF and char.isspace():
            pass
        reader.ungetc(char)
        if (node := await reader.read_syntax()) is not EOF:
            return node.span.start.line + len(node.children)
        async for datum in reader:
            match datum:
                case [Symbol(name), Keyword(key)]:
                    return len(name + key)
    async with streamread.follow(path, "end", "place") as log:
        await log.commit()
    async with streamread.connect_tcp("localhost", 1, framing="hex6") as server:
        await server.send([Symbol("a")])
    line = streamread.Parser().readline()
    return 0 if line is NEED_DATA else len(line) + len(list(streamread.iterloads(line)))
"""


def test_a_users_program_and_the_examples_pass_mypy(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    examples = [path for path in (ROOT / "examples").glob("*.py") if "dask" not in path.name]
    examples.append(ROOT / "tests/data/typed/checked_program.py")
    argv = [sys.executable, "-m", "mypy", "--strict", "--cache-dir", tmp_path / "cache"]
    done = subprocess.run(
        [*argv, tmp_path / "program.py", *examples], cwd=ROOT, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_the_stub_of_the_scanner_names_what_the_extension_has():
    from streamread.core.extension import C

    if C is None:
        pytest.skip("the C scanner is not in use")
    stub = ast.parse((ROOT / "streamread/core/_cscanner.pyi").read_text())
    declared = {
        kind.name: {getattr(node, "name", None) or node.target.id for node in kind.body}
        for kind in stub.body
        if isinstance(kind, ast.ClassDef)
    }

    def public(names):
        return {name for name in names if name[0] != "_"}

    real = {name: public(vars(kind)) for name, kind in inspect.getmembers(C, inspect.isclass)}
    assert {name: public(members) for name, members in declared.items()} == real
