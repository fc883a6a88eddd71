"""The reflect of LRM and TRL: unknown but for its sign, and the same on both ports."""

from vnacal.engine.methods.roles import KitRoles
from vnacal.engine.methods.signs import wrong_signs
from vnacal.engine.numerics.arrays import Complex, Mask
from vnacal.engine.problem import Connection, Kind, Problem
from vnacal.findings import Finding


def plan_reflect(kit_roles: KitRoles) -> Connection:
    """The short, unless there is only an open or only the open was measured."""
    kinds: list[Kind] = [kind for kind in ("short", "open") if kit_roles.every(kind)]
    if not kinds:
        raise kit_roles.lacks("a standard of type 'short' or 'open'")
    measured = [kind for kind in kinds if kit_roles.every(kind)[0] in kit_roles.measured]
    return kit_roles.pair((measured or kinds)[0])


def wrong_reflect_signs(
    problem: Problem, solved: Complex, nominal: Complex, trusted: Mask | None = None
) -> tuple[Mask, list[Finding]]:
    reflect = problem.standard("reflect")
    wrong, doubt = wrong_signs(problem.f, solved, nominal, reflect, trusted)
    if not doubt:
        return wrong, []
    words = (
        f"the measured '{reflect.name}' {doubt}. As a result, the sign of S11 and S22 may be wrong "
        "(180 degrees). Check that the kit's offset gives its phase within 90 degrees over the band"
    )
    return wrong, [Finding("reflection-sign", words, (reflect.name,))]
