"""Thru, reflect, line (Engen and Hoer, IEEE Trans. MTT 27, 1979), solved as `mtrl` with one line.

It assumes what `mtrl` does, and is singular where the line is 0 or 180 degrees from the thru.
"""

from vnacal.engine.methods import mtrl
from vnacal.engine.methods.roles import KitRoles
from vnacal.engine.problem import Connection, Options
from vnacal.errors import InputError

solve = mtrl.solve
singular_bands = mtrl.singular_bands


def plan(kit_roles: KitRoles, options: Options) -> dict[str, Connection]:
    names = mtrl.other_lines(kit_roles, options)
    if options.lines is not None and len(names) > 1:
        raise InputError("trl takes one line besides the thru; mtrl takes several")
    return mtrl.plan_lines(kit_roles, options, ["line"] if "line" in names else names[:1])
