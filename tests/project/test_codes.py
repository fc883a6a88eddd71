"""The tables in vnacal/codes.py, from which the manual's list is made, agree with the source."""

import ast
import re
from collections import Counter

import pytest

from support.source import is_text, last_name, modules, nodes_of
from vnacal.codes import BY_HEADING

LISTED = {code: meaning for table in BY_HEADING.values() for code, meaning in table.items()}


def places_of_code(nodes):
    """The position of the code among the arguments, by the name of each thing that takes one."""
    places = {"Finding": 0}
    for node in nodes:
        if isinstance(node, ast.FunctionDef):
            names = [each.arg for each in node.args.args if each.arg not in ("self", "cls")]
            if "code" in names:
                places[node.name] = names.index("code")
    bases = {x.name: set(map(last_name, x.bases)) for x in nodes if isinstance(x, ast.ClassDef)}
    while heirs := [name for name in bases.keys() - places.keys() if bases[name] & places.keys()]:
        places |= dict.fromkeys(heirs, 0)
    return places


def is_code(node):
    return last_name(node).lower().rpartition("_")[2] == "code" and last_name(node) != "exit_code"


def standing_for_a_code(node, places):
    """What `node` passes as a code, assigns to one, compares with one, or takes codes from."""
    match node:
        case ast.Call(func, args, keywords):
            yield from (each.value for each in keywords if each.arg == "code")
            if (place := places.get(last_name(func))) is not None:
                yield from args[place : place + 1]
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
            yield from (value for x, value in zip(targets, values, strict=False) if is_code(x))
        case ast.Assign([target], value) | ast.AnnAssign(target, _, value) if is_code(target):
            yield value
        case ast.Compare(left, _, others) if is_code(left):
            yield from others
        case ast.For(ast.Tuple([first, *_]), over) | ast.comprehension(
            ast.Tuple([first, *_]), over
        ):
            if is_code(first) and isinstance(over, ast.Call):  # for code, words in TABLE.items()
                yield getattr(over.func, "value", None)


def literals(node, assigned):
    match node:
        case ast.Constant(str(text)) if text:
            yield text
        case ast.JoinedStr():
            yield ast.unparse(node)  # never listed, as a code must be written out
        case ast.Name(name) if name in assigned:
            yield from literals(assigned[name], {})
        case ast.IfExp(_, one, other):
            yield from literals(one, assigned)
            yield from literals(other, assigned)
        case ast.BoolOp(_, parts) | ast.Tuple(parts) | ast.Set(parts) | ast.Dict(parts):
            for part in parts:
                yield from literals(part, assigned)


def codes_in(nodes, places):
    assigned = {last_name(x.targets[0]): x.value for x in nodes if isinstance(x, ast.Assign)}
    found = (each for node in nodes for each in standing_for_a_code(node, places))
    return {code for each in found for code in literals(each, assigned)}


@pytest.fixture(scope="module")
def source():
    """Elsewhere in the drivers, a code is an instrument's."""
    return {
        path: nodes
        for path, nodes in modules().items()
        if (path.startswith("vnacal/") and path != "vnacal/codes.py") or path.endswith("/errors.py")
    }


def test_every_code_in_the_source_is_listed(source):
    places = places_of_code([node for nodes in source.values() for node in nodes])
    unlisted = {path: codes_in(nodes, places) - LISTED.keys() for path, nodes in source.items()}
    assert {path: codes for path, codes in unlisted.items() if codes} == {}


def test_every_listed_code_is_used(source):
    texts = {node.value for nodes in source.values() for node in nodes if is_text(node)}
    assert LISTED.keys() - texts == set()


def test_each_code_is_listed_once_with_a_sentence():
    # From the source, since a dictionary would hide a key that is written twice.
    tables = [node for node in modules()["vnacal/codes.py"] if isinstance(node, ast.Dict)]
    written = [key.value for x in tables for key in x.keys if key.value not in BY_HEADING]
    assert Counter(written) == Counter(LISTED.keys())
    for code, meaning in LISTED.items():
        assert re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)
        assert re.fullmatch(r"[A-Z].* .*\.", meaning), code


def test_the_search_finds_a_code_however_it_is_given():
    nodes = nodes_of(
        """
class Misfit(Finding): pass
class Worse(Misfit): _USUAL_CODE = "a"
def helper(path, code): return Finding(code, "words")
WORDS = {"b": "words"}
[Finding(code, words) for code, words in WORDS.items()]
Finding("c", "words"), Worse("d" if x == "no" else "e"), helper("path", "f")
InputError("words", code="g"), Finding(f"{side}-lossy")
code, words = "h", "words"
error.code in ("i", "j")
"""
    )
    assert codes_in(nodes, places_of_code(nodes)) == {*"abcdefghij", "f'{side}-lossy'"}
