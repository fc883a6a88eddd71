"""The table of methods.

A method is a module with two functions:

    plan(kit_roles: KitRoles, options: Options) -> dict[str, Connection]    by role, in bench order
    solve(problem: Problem) -> Solution

A method that is singular at some frequencies may add a third, to say so before any measuring:

    singular_bands(f, standards: dict[str, Standard]) -> list[Band]    standards by role

One with options that a kit may be unable to serve refuses them, also before any measuring, in

    check_kit(standards: dict[str, Standard], z0, options) -> None

The role "thru" gives the switch terms, and the role "load" the isolation.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from importlib import import_module

from vnacal.engine.methods.roles import KitRoles
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.bands import Band
from vnacal.engine.problem import Connection, Options, Problem, Solution, Standard
from vnacal.errors import InputError


@dataclass(frozen=True)
class Method:
    module: str
    title: str
    options: tuple[str, ...]  # the fields of Options that mean something to it
    uses_switch_terms: bool = True
    equal_roles: tuple[str, ...] = ()  # whose standards it takes to be the same on both ports

    def plan(self, kit_roles: KitRoles, options: Options) -> Mapping[str, Connection]:
        for option in fields(Options):
            if option.name not in self.options and getattr(options, option.name) != option.default:
                raise InputError(f"{kit_roles.method} has no option '{option.name}'")
        plan: Mapping[str, Connection] = import_module(self.module).plan(kit_roles, options)
        return plan

    def solve(self, problem: Problem) -> Solution:
        solution: Solution = import_module(self.module).solve(problem)
        return solution

    def check_kit(self, standards: Mapping[str, Standard], z0: float, options: Options) -> None:
        if check := getattr(import_module(self.module), "check_kit", None):
            check(standards, z0, options)

    @property
    def foretells_singular_bands(self) -> bool:
        return hasattr(import_module(self.module), "singular_bands")

    def singular_bands(self, f: Real, standards: Mapping[str, Standard]) -> list[Band]:
        predict = getattr(import_module(self.module), "singular_bands", None)
        return predict(f, standards) if predict else []


_LRRM = ("thru", "isolation", "match_port", "load_model", "bridge")
_SOLT = ("thru", "isolation", "standards")
_TRL = ("thru", "lines", "line_impedance", "match_port")

METHODS = {
    "lrrm": Method(
        "vnacal.engine.methods.lrrm.known_line",
        "LRRM with a known line",
        _LRRM,
        equal_roles=("open", "short"),
    ),
    "lrrm-auto": Method(
        "vnacal.engine.methods.lrrm.unknown_line",
        "LRRM with an unknown line",
        (*_LRRM, "known_reflect"),
        equal_roles=("open", "short"),
    ),
    "lrm": Method(
        "vnacal.engine.methods.lrm",
        "Line, reflect, match",
        ("thru", "isolation"),
        equal_roles=("reflect", "load"),
    ),
    "sol": Method(
        "vnacal.engine.methods.sol", "Short, open, load (one port)", ("port", "standards"), False
    ),
    "solt": Method("vnacal.engine.methods.solt", "Short, open, load, thru", _SOLT, False),
    "solr": Method("vnacal.engine.methods.solr", "Short, open, load, unknown thru", _SOLT),
    "one-path": Method(
        "vnacal.engine.methods.one_path", "SOLT with port 1 driven only", _SOLT, False
    ),
    "trl": Method(
        "vnacal.engine.methods.trl", "Thru, reflect, line", _TRL, equal_roles=("reflect",)
    ),
    "mtrl": Method("vnacal.engine.methods.mtrl", "Multiline TRL", _TRL, equal_roles=("reflect",)),
    "16-term": Method("vnacal.engine.methods.sixteen_term", "16-term, with crosstalk", ("thru",)),
}


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method '{name}'; the methods are {', '.join(METHODS)}")
    return METHODS[name]
