"""The fuzzer's first inputs: every short text that the tests spell out."""

import ast
from pathlib import Path

from streamread import dialects


def seeds():
    for path in sorted(Path(__file__).parents[1].glob("[cd]*/test_*.py")):
        named = path.stem.removeprefix("test_").replace("_", "-")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
                text = node.value
                text = text.encode(errors="surrogatepass") if isinstance(text, str) else text
                if named in dialects.NAMES:
                    dialect, parts = dialects.NAMES.index(named), {text[:200], *text.split()}
                else:
                    dialect, parts = len(text), [text[:200]] * (b"(" in text)
                yield from (bytes([dialect % 216, 0, 24]) + part for part in sorted(parts))
