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
from types import ModuleType
from typing import Literal

from vnacal.engine.error_terms import Model
from vnacal.engine.methods.roles import KitRoles
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.bands import Band
from vnacal.engine.problem import Connection, Options, Problem, Solution, Standard
from vnacal.errors import InputError


@dataclass(frozen=True)
class Method:
    module: str  # in this package; it is imported on first use
    title: str
    options: tuple[str, ...]  # the fields of Options that mean something to it
    model: Model  # of the error terms that it gives
    # What it takes the thru to be: as the kit defines it, some symmetric line, or just reciprocal.
    thru: Literal["known", "line", "reciprocal"] | None
    equal_roles: tuple[str, ...] = ()  # whose standards it takes to be the same on both ports

    @property
    def uses_switch_terms(self) -> bool:
        return self.model in ("8-term", "16-term")

    @property
    def finds_reflects(self) -> bool:
        """Whether it takes no more from a reflect's definition than the choice of a root."""
        return bool(self.equal_roles)

    @property
    def bridges(self) -> bool:
        """Whether it can fill a singular band from the frequencies around it."""
        return "bridge" in self.options

    @property
    def lines_set_impedance(self) -> bool:
        return "line_impedance" in self.options

    @property
    def _functions(self) -> ModuleType:
        return import_module(f".{self.module}", __package__)

    def plan(self, kit_roles: KitRoles, options: Options) -> Mapping[str, Connection]:
        for option in fields(Options):
            if option.name not in self.options and getattr(options, option.name) != option.default:
                raise InputError(f"{kit_roles.method} has no option '{option.name}'")
        plan: Mapping[str, Connection] = self._functions.plan(kit_roles, options)
        return plan

    def solve(self, problem: Problem) -> Solution:
        solution: Solution = self._functions.solve(problem)
        return solution

    def check_kit(self, standards: Mapping[str, Standard], z0: float, options: Options) -> None:
        if hasattr(self._functions, "check_kit"):
            self._functions.check_kit(standards, z0, options)

    @property
    def foretells_singular_bands(self) -> bool:
        return hasattr(self._functions, "singular_bands")

    def singular_bands(self, f: Real, standards: Mapping[str, Standard]) -> list[Band]:
        predict = getattr(self._functions, "singular_bands", None)
        return predict(f, standards) if predict else []


_LRRM = ("thru", "isolation", "match_port", "load_model", "bridge")
_SOLT = ("thru", "isolation", "standards")
_TRL = ("thru", "lines", "line_impedance", "match_port")

METHODS = {
    "lrrm": Method(
        "lrrm.known_line", "LRRM with a known line", _LRRM, "8-term", "known", ("open", "short")
    ),
    "lrrm-auto": Method(
        "lrrm.unknown_line",
        "LRRM with an unknown line",
        (*_LRRM, "known_reflect"),
        "8-term",
        "line",
        ("open", "short"),
    ),
    "lrm": Method(
        "lrm", "Line, reflect, match", ("thru", "isolation"), "8-term", "known", ("reflect", "load")
    ),
    "sol": Method("sol", "Short, open, load (one port)", ("port", "standards"), "3-term", None),
    "solt": Method("solt", "Short, open, load, thru", _SOLT, "12-term", "known"),
    "solr": Method("solr", "Short, open, load, unknown thru", _SOLT, "8-term", "reciprocal"),
    "one-path": Method("one_path", "SOLT with port 1 driven only", _SOLT, "6-term", "known"),
    "trl": Method("trl", "Thru, reflect, line", _TRL, "8-term", "known", ("reflect",)),
    "mtrl": Method("mtrl", "Multiline TRL", _TRL, "8-term", "known", ("reflect",)),
    "16-term": Method("sixteen_term", "16-term, with crosstalk", ("thru",), "16-term", "known"),
}
DEFAULT_METHOD = "lrrm"


def find_method(name: str) -> Method:
    if name not in METHODS:
        raise InputError(f"unknown method '{name}'; the methods are {', '.join(METHODS)}")
    return METHODS[name]
