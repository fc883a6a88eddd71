"""The project's own source, parsed, for the tests of rules that hold throughout it."""

import ast
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]


@cache
def modules():
    """The nodes of each module, by its path in the checkout."""
    paths = sorted([*(ROOT / "vnacal").rglob("*.py"), *(ROOT / "drivers").rglob("*.py")])
    return {path.relative_to(ROOT).as_posix(): nodes_of(path.read_bytes()) for path in paths}


def nodes_of(source):
    return list(ast.walk(ast.parse(source)))


def last_name(node):
    """Of `a.b.c` it is "c", and of anything but a name it is empty."""
    return getattr(node, "id", None) or getattr(node, "attr", "")


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)
