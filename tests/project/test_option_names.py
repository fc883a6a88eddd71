"""Only a front end spells a flag. What lies below names an option as Python does."""

import ast
import re

from support.source import is_text, last_name, modules, nodes_of
from vnacal.cli.parsing import NAMES, find_command
from vnacal.option_names import as_flag
from vnacal.page.forms.control_names import LABELS

FRONT_ENDS = ("vnacal/cli/", "vnacal/page/", "vnacal/option_names.py", "vnacal/pytest_plugin.py")


def flags_spelled(nodes):
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    texts = [node.value for node in nodes if is_text(node) and node not in docstrings]
    texts += [ast.unparse(node) for node in nodes if isinstance(node, ast.JoinedStr)]
    return {flag for text in texts for flag in re.findall(r"(?<![\w-])--[a-z{][\w-]*", text)}


def test_nothing_below_the_front_ends_spells_a_flag():
    below = {path: nodes for path, nodes in modules().items() if not path.startswith(FRONT_ENDS)}
    assert {path: found for path, nodes in below.items() if (found := flags_spelled(nodes))} == {}


def test_the_search_finds_flags_in_messages_alone():
    nodes = nodes_of('"""See --help."""\nfail(f"give --out, or --{name}, for a--b")')
    assert flags_spelled(nodes) == {"--out", "--{name"}


def test_each_option_that_a_message_names_is_a_flag():
    named = set()
    for nodes in modules().values():
        for call in (x for x in nodes if isinstance(x, ast.Call) and last_name(x.func) == "option"):
            if is_text(call.args[0]):
                is_off = [getattr(each, "value", None) is False for each in call.args[1:]]
                named.add((call.args[0].value, False if any(is_off) else None))
    assert ("load_model", None) in named
    named |= {(name, False if name in ("check", "bridge") else None) for name in LABELS}
    flags = {flag for name in NAMES for flag in find_command(name).options}
    assert {each for each in named if as_flag(*each) not in flags} == set()
