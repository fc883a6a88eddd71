"""How often the checks stop a good calibration, and how often they name each slip.

    python benchmarks/checks.py [--benches 210] [--first-seed 100000] [--misses] [METHOD ...]

The benches are simulated, with standards that differ from their kit (tests/support/flawed.py).
"""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import vnacal
from vnacal.calibration.planning import build_problem
from vnacal.engine.checks.readings import Readings
from vnacal.engine.methods.table import METHODS
from vnacal.findings import Finding
from vnacal_drivers.sim.parts import Open

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.flawed import random_bench, switch_corrected

SLIPS = ("swap", "transistor", "attenuator", "exchanged", "twice", "pad", "not moved", "no contact")
UNLIKE_ITS_DEFINITION = {"standard-has-gain", "line-not-reciprocal", "ports-differ"}
WEAK = ("weak-port", "dead-port")
# Those that may be only warnings. A stop of a good bench is counted by itself.
OF_A_SLIP = {
    *("open-short-swapped", "switch-terms-swapped", "switch-terms-applied-twice", *WEAK),
    *("thru-delay-wrong", "thru-not-reciprocal", "load-reflects", "ports-opposite"),
    "port-2-not-driven",
}
HARMLESS = 0.02  # a slip that moves no result further than this need not be seen


@dataclass
class Trial:
    slip: str
    raw: dict[str, Any]
    terms: Any
    visible: bool = True
    # What the first finding must have, where it is given.
    codes: tuple[str, ...] = ()
    standard: str | None = None
    port: int | None = None

    def is_named_by(self, finding: Finding) -> bool:
        if self.standard:
            return finding.standards[:1] == (self.standard,) and finding.code not in WEAK
        return finding.code in self.codes and self.port in (None, finding.port)


def attempt(bench: Any, method: str, raw: dict[str, Any], terms: Any, check: bool = True) -> Any:
    """The calibration, or the error that stopped it."""
    try:
        return vnacal.solve(bench.kit, raw, method, switch_terms=terms, check=check)
    except (vnacal.CheckError, vnacal.InputError) as error:
        return error


def stop_on_the_way(cal: Any) -> Exception | None:
    """What a guided calibration would have said of the readings before it had them all."""
    problem = build_problem(cal.kit, cal.f, cal.readings, cal.method, cal.options)
    connections = list(problem.connections.values())
    for count in range(1, len(connections)):
        so_far = Readings(cal.method, cal.f, connections[:count], problem.standards, cal.readings)
        if stops := [finding for finding in so_far.findings() if finding.stops]:
            return vnacal.CheckError(stops[0])
    return None


def harm(bench: Any, good: Any, trial: Trial) -> float:
    """The median change in a corrected transistor that the slip would cause."""
    cal = attempt(bench, good.method, trial.raw, trial.terms, check=False)
    if isinstance(cal, Exception):
        return np.inf
    raw = bench.measure("transistor")[0]
    given = switch_corrected({"": raw}, trial.terms)[""] if trial.slip == "twice" else raw
    return float(np.median(abs(cal.apply(given).s - good.apply(raw).s).max(axis=(1, 2))))


def reflects_differ(bench: Any) -> bool:
    """Whether the kit's open and short are 0.35 ps and 5 degrees from opposite, or more."""
    open_, short = (bench.kit.evaluate(name, bench.f).s for name in ("open", "short"))
    angle = abs(np.angle(-open_ / short)).max()
    return bool(angle > max(np.radians(5), min(4 * np.pi * bench.f[-1] * 0.35e-12, 0.8)))


def trials(bench: Any, good: Any, raw: dict[str, Any], terms: Any, seed: int) -> Iterator[Trial]:
    method, names = good.method, list(raw)
    one_port = method in ("sol", "one-path")  # only one is driven, so nothing is measured twice
    port = 1 if one_port else 1 + seed // 3 % 2

    def instead(**connected: Any) -> dict[str, Any]:
        return raw | {name: bench.measure(*parts)[0] for name, parts in connected.items()}

    swapped = {"short": ("open",)} | ({"open": ("short",)} if "open" in raw else {})
    if "open+match" in raw:
        swapped["open+match"] = ("short", "match")
    visible = not one_port and reflects_differ(bench)
    yield Trial("swap", instead(**swapped), terms, visible, ("open-short-swapped",))
    if method != "sol":
        yield Trial("transistor", instead(thru=("transistor",)), terms, standard="thru")
    if not one_port and method != "solr":
        yield Trial("attenuator", instead(thru=("attenuator",)), terms, standard="thru")
    if METHODS[method].uses_switch_terms:
        for trial in (
            Trial("exchanged", raw, terms[::-1], codes=("switch-terms-swapped",)),
            Trial(
                "twice", switch_corrected(raw, terms), terms, codes=("switch-terms-applied-twice",)
            ),
        ):
            trial.visible = harm(bench, good, trial) > HARMLESS
            yield trial
    step = 1 + seed // 3 % (len(names) - 1)
    before, now = names[step - 1 : step + 1]
    yield Trial("not moved", instead(**{now: (before,)}), terms, standard=now)
    if bench.medium == "wafer":
        # Where the kit's open is a pair of pads, a probe in the air reads otherwise.
        air = "open" if bench.kit.standards["open"].capacitance_f[0] < 0 else Open(c_f=-9.7e-15)
        lifted = (air, "short") if port == 1 else ("short", air)
        yield Trial("no contact", instead(short=lifted), terms, standard="short")
    bench.put_before(port, 0.02, 10 ** (-30 / 20), 0.02)
    yield Trial("pad", *bench.readings(method), codes=WEAK, port=port)


def run(method: str, seeds: range, show_misses: bool) -> Counter[Any]:
    counts: Counter[Any] = Counter()
    for seed in seeds:
        bench = random_bench(seed, method)
        raw, terms = bench.readings(method)
        good = attempt(bench, method, raw, terms)
        where = f"{method} {seed} {bench.medium} {bench.f[[0, -1]] / 1e9} GHz {len(bench.f)}"
        if not isinstance(good, Exception):
            good = stop_on_the_way(good) or good
        if isinstance(good, Exception):
            counts["stopped"] += 1
            print(where, "STOPPED:", good, file=sys.stderr)
            continue
        blamed = [finding for finding in good.findings if finding.code in OF_A_SLIP]
        counts["blamed"] += bool(blamed)
        counts["gain"] += any(each.code in UNLIKE_ITS_DEFINITION for each in good.findings)
        counts["excluded"] += good.figures["swap_excluded"]
        if blamed and show_misses:
            print(where, "BLAMED:", blamed[0], file=sys.stderr)
        for trial in trials(bench, good, raw, terms, seed):
            cal = attempt(bench, method, trial.raw, trial.terms)
            named = bool(cal.findings) and trial.is_named_by(cal.findings[0])
            if trial.slip == "swap" and not isinstance(cal, Exception):
                counts["unseen"] += not named
                counts["wrongly excluded"] += cal.figures["swap_excluded"]
            if trial.visible:
                counts[trial.slip] += 1
                counts[trial.slip, "named"] += named
                counts[trial.slip, "stopped"] += named and isinstance(cal, Exception)
                if show_misses and not named:
                    codes = [finding.code for finding in cal.findings]
                    print(where, f"MISSED {trial.slip}: {codes}", file=sys.stderr)
    return counts


def cell(counts: Counter[Any], slip: str) -> str:
    named, stopped = counts[slip, "named"], counts[slip, "stopped"]
    if not counts[slip]:
        return "-"
    return f"{named}/{counts[slip]}" + (f" ({stopped})" if stopped < named else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    parser.add_argument("--benches", type=int, default=210)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--misses", action="store_true", help="describe each on standard error")
    given = parser.parse_args()
    print(f"Of {given.benches} benches a method. Each slip: named/visible (stopped, if fewer).\n")
    print("| Method | Good, stopped | Good, warned of a slip |", " | ".join(SLIPS), "|")
    print("|---" * (len(SLIPS) + 3) + "|")
    total: Counter[Any] = Counter()
    for method in given.methods:
        counts = run(
            method, range(given.first_seed, given.first_seed + given.benches), given.misses
        )
        cells = [cell(counts, slip) for slip in SLIPS]
        print(f"| `{method}` | {counts['stopped']} | {counts['blamed']} |", " | ".join(cells), "|")
        total += counts
    print()
    print(f"Good calibrations warned of their own corrected standards: {total['gain']}")
    print(f"Good calibrations with the swap excluded: {total['excluded']}")
    unseen, wrongly = total["unseen"], total["wrongly excluded"]
    print(f"Swaps that passed unnamed: {unseen}; swaps said to be excluded: {wrongly}")


if __name__ == "__main__":
    main()
