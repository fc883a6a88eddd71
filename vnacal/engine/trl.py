"""Thru, reflect, line: multiline TRL with one line."""

from vnacal.engine import mtrl
from vnacal.engine.problem import Connection, Options
from vnacal.engine.roster import Roster
from vnacal.errors import InputError

solve = mtrl.solve
singular_bands = mtrl.singular_bands


def plan(roster: Roster, options: Options) -> dict[str, Connection]:
    names = mtrl.other_lines(roster, options)
    if options.lines is not None and len(names) > 1:
        raise InputError("trl takes one line besides the thru; mtrl takes several")
    return mtrl.plan_lines(roster, options, ["line"] if "line" in names else names[:1])
