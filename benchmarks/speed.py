"""LRRM by vnacal and by scikit-rf, on the same simulated data and through the public calls.

    python benchmarks/speed.py [POINTS ...]

Times are the best of several runs. Memory is the peak that tracemalloc sees in a run of its own.
"""

import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import skrf

import vnacal

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.lrrm_cases import Truth, kit_of, line
from support.synthetic import amplifier, two_port

BUDGET_S = 1.5  # for the repeats of one measurement


def best_time_s(run: Callable[[], object]) -> float:
    times: list[float] = []
    while sum(times) < BUDGET_S:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_mb(run: Callable[[], object]) -> float:
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def compare(points: int, delay_ps: float, folder: Path) -> None:
    f = np.linspace(45e6, 50e9, points)
    truth = Truth(f, thru=line(f, delay_ps * 1e-12), noise=3e-4)
    kit = kit_of(folder, thru={"delay": delay_ps * 1e-12})
    ideals = [truth.thru, *(two_port(f, s11=value, s22=value) for value in (-1, 1, 0))]
    measured = [truth.raw[name] for name in ("thru", "short", "open", "match")]
    device = amplifier(f)
    raw = truth.bench.measure(device)

    def solve_ours() -> vnacal.Calibration:
        return vnacal.solve(kit, truth.raw, switch_terms=truth.bench.switch_terms)

    def solve_theirs() -> skrf.calibration.LRRM:
        cal = skrf.calibration.LRRM(measured, ideals, switch_terms=truth.bench.switch_terms)
        cal.run()
        return cal

    ours, theirs = solve_ours(), solve_theirs()
    cells = [f"{delay_ps:g} ps", f"{points:,}"]
    for pair in (
        (solve_ours, solve_theirs),
        (lambda: ours.apply(raw), lambda: theirs.apply_cal(raw)),
    ):
        our_s, their_s = map(best_time_s, pair)
        cells += [f"{our_s * 1e3:.3g} / {their_s * 1e3:.4g}", f"{their_s / our_s:.1f}"]
    cells.append(f"{peak_mb(solve_ours):.1f} / {peak_mb(solve_theirs):.1f}")
    errors = (abs(found.s - device.s).max() for found in (ours.apply(raw), theirs.apply_cal(raw)))
    cells.append(" / ".join(f"{error:.2g}" for error in errors))
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    warnings.simplefilter("ignore")
    print(f"Each pair is vnacal / scikit-rf {skrf.__version__}. The 10 ps thru needs a bridge.\n")
    print("| Thru | Points | Solve, ms | Ratio | Apply, ms | Ratio | Peak MB | Worst error |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for delay_ps in (1, 10):
            for points in [int(word) for word in sys.argv[1:]] or (201, 801, 10_001, 100_001):
                compare(points, delay_ps, Path(folder))


if __name__ == "__main__":
    main()
