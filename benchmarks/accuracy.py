"""The error of LRRM by vnacal and by scikit-rf, on the same data.

python benchmarks/accuracy.py [FOLDER_OF_COAX_MEASUREMENTS]
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import skrf

import vnacal

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.lrrm_cases import WIDE, Truth, capacitor, inductor, kit_of, line
from support.synthetic import amplifier, two_port

SEEDS = range(10)
ROLES = ("short", "open", "match")  # scikit-rf's order


def scikit_rf(kit, raw, switch_terms, thru="thru"):
    f = raw[thru].f
    pairs = [two_port(f, s11=one, s22=one) for one in (kit.evaluate(n, f).s for n in ROLES)]
    return skrf.calibration.LRRM(
        [raw[name] for name in (thru, *ROLES)],
        [kit.network(thru, f), *pairs],
        switch_terms=switch_terms,
    )


def simulated_cases(folder):
    f, short = WIDE, {"l": 4.8e-12}
    for delay_s in (1e-12, 10e-12):
        kit = kit_of(folder, thru={"delay": delay_s}, short=short)
        yield f"{delay_s * 1e12:g} ps thru", kit, "thru", {"thru": line(f, delay_s)}
    cm05 = vnacal.load_kit("cm05")
    parts = {
        "open": capacitor(f, 12e-15),
        "short": inductor(f, 0),
        "offset": line(f, cm05.evaluate("thru", f).delay_s / 2),
    }
    for number, name in enumerate(("thru", "L1", "L2", "L3", "L4")):
        yield f"CM05, L{number}", cm05, name, {"thru": cm05.network(name, f), **parts}
    coax = vnacal.load_kit("85052d")
    parts = {role: coax.evaluate(role, f).s for role in ROLES}
    yield "85052D, flush thru", coax, "thru", {"thru": line(f, 0), **parts}


def simulated(folder):
    print(
        "| Simulated | `lrrm` | `lrrm-auto` | `lrrm --no-bridge` | scikit-rf |\n" + "|---" * 5 + "|"
    )
    for label, kit, thru, parts in simulated_cases(folder):
        errors = []
        for seed in SEEDS:
            truth = Truth(**parts, noise=3e-4, seed=seed)
            truth.raw[thru] = truth.raw.pop("thru")
            corrections = [
                truth.solve(kit, thru=thru).apply,
                truth.solve(kit, "lrrm-auto", thru=thru).apply,
                truth.solve(kit, thru=thru, bridge=False).apply,
                scikit_rf(kit, truth.raw, truth.bench.switch_terms, thru).apply_cal,
            ]
            device = amplifier(truth.f)
            raw = truth.bench.measure(device)
            errors.append([abs(correct(raw).s - device.s).max() for correct in corrections])
        print(f"| {label} |", " | ".join(f"{e:.2g}" for e in np.median(errors, axis=0)), "|")


def real(folder):
    def read(name):
        return vnacal.read_network(folder / name)

    def pair(name):
        first, second = (read(f"raw_{name}_p{port}.s2p") for port in (1, 2))
        return two_port(first.f, s11=first.s[:, 0, 0], s22=second.s[:, 1, 1])

    raw = {"thru": read("raw_thru.s2p"), **{name: pair(name) for name in ROLES}}
    terms, certified = read("raw_switch_terms.s2p"), read("certified_mismatch.s1p")
    terms = (terms.s21, terms.s12)
    _, ours, theirs = np.intersect1d(
        raw["thru"].f.round(), certified.f.round(), return_indices=True
    )
    print("\n| Real: median / worst | `lrrm` | `lrrm-auto` | `lrrm --no-bridge` | scikit-rf |")
    print("|---" * 5 + "|")
    for name in ("known-load", "resistance-only"):
        kit = vnacal.load_kit(folder / f"kit-{name}.yaml")
        corrections = [
            vnacal.solve(kit, raw, switch_terms=terms).apply,
            vnacal.solve(kit, raw, "lrrm-auto", switch_terms=terms).apply,
            vnacal.solve(kit, raw, switch_terms=terms, bridge=False).apply,
            scikit_rf(kit, raw, terms).apply_cal,
        ]
        cells = []
        for correct in corrections:
            found = correct(pair("mismatch")).s[ours].diagonal(axis1=1, axis2=2)
            errors = abs(found - certified.s[theirs, 0]).max(axis=1)
            cells.append(f"{np.median(errors):.2g} / {errors.max():.2g}")
        print(f"| {name} |", " | ".join(cells), "|")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        simulated(Path(scratch))
    if len(sys.argv) > 1:
        real(Path(sys.argv[1]))
