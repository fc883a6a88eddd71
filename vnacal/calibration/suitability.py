"""Whether a kit suits a method and a band. This needs no reading, so it is asked before any."""

from collections.abc import Mapping

from vnacal.engine.methods.equal_pairs import unequal_pairs
from vnacal.engine.methods.port_fit import counting
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Mask, Real
from vnacal.engine.problem import Connection
from vnacal.findings import Finding, option
from vnacal.kits.kit import Kit
from vnacal.kits.ratings import outside_rating

_PORT_TERMS = 3


def kit_findings(kit: Kit, f: Real, method: str, plan: Mapping[str, Connection]) -> list[Finding]:
    """Standards used outside their bands, and pairs that should be equal. The worst are refused."""
    equal = [plan[role] for role in find_method(method).equal_roles]
    pairs = [pair for pair in equal if pair.port1 != pair.port2]
    standards = {pair.on(p): kit.evaluate(pair.on(p), f) for pair in pairs for p in (1, 2)}
    used = [each.on(port) for each in plan.values() for port in each.ports]
    lines = [each.name for role, each in plan.items() if each.through and role != "thru"]
    counted = _counted(kit, f, plan) if "standards" in find_method(method).options else {}
    idle = [
        Finding(
            "standard-of-no-use",
            f"'{name}' is rated outside this sweep, so it is of no use here; leave it out with "
            f"{option('standards')}",
            (name,),
        )
        for name, where in counted.items()
        if not where.any()
    ]
    rated = outside_rating(kit, used, f, lines, counted)
    return [*rated, *idle, *unequal_pairs(method, f, pairs, standards)]


def _counted(kit: Kit, f: Real, plan: Mapping[str, Connection]) -> dict[str, Mask]:
    """Where each one-port enters the fit of some port, if there are more than three to choose."""
    counted: dict[str, Mask] = {}
    for port in plan["load"].ports:
        here = [each for each in plan.values() if port in each.ports and not each.through]
        names = list(dict.fromkeys(each.on(port) for each in here))
        if len(names) > _PORT_TERMS:
            standards = [kit.evaluate(name, f) for name in names]
            for name, where in zip(names, counting(f, standards), strict=True):
                counted[name] = where | counted.get(name, False)
    return counted
