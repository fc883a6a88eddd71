"""Misses and false alarms of de-embedding's checks, on drawn circuits whose truth is known.

python benchmarks/deembedding.py [CIRCUITS [FIRST_SEED]]
"""

import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import vnacal
from vnacal.devices.thru_2x import Split

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.circuits import chain, ended, line, series, shunt

CIRCUITS = int(sys.argv[1]) if len(sys.argv) > 1 else 800
FIRST_SEED = int(sys.argv[2]) if len(sys.argv) > 2 else 200_000
BANDS_GHZ = [(0.01, 1), (0.1, 20), (0.1, 67), (1, 110), (75, 110), (140, 220), (220, 325), (1, 325)]
RIGHT, WRONG = 0.02, 0.1  # errors in S; between them, a warning and silence are both fair
tally = Counter()


def noisy(network, level, rng):
    other = network.copy()
    other.s = other.s + level * rng.normal(size=(*other.s.shape, 2)) @ [1, 1j] / np.sqrt(2)
    return other


def attempt(measured, **how):
    """The result, or None, and the findings."""
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        try:
            return vnacal.deembed(measured, **how), [each.message.finding for each in told]
        except vnacal.InputError as error:
            return None, list(error.findings)


def count(what, happened):
    tally[what, "of"] += 1
    tally[what, "times"] += bool(happened)


def judge(kind, error, findings):
    if error < RIGHT:
        count(f"{kind}: right, but warned of or refused", findings)
    elif error > WRONG:
        count(f"{kind}: wrong, and silent", not findings)


def pads(rng):
    f = np.linspace(*BANDS_GHZ[rng.integers(len(BANDS_GHZ))], rng.choice([21, 101, 201])) * 1e9
    jw, level = 2j * np.pi * f, 10 ** rng.uniform(-4, -2.3)
    pad = jw * rng.uniform(5e-15, 30e-15)
    silicon = 1 / (rng.uniform(100, 2000) + 1 / (jw * rng.uniform(0.1e-15, 8e-15)))
    lead = rng.uniform(0, 2) * (1 + (1 + 1j) * np.sqrt(f / 1e11)) + jw * rng.uniform(2e-12, 30e-12)
    side = [shunt(pad + silicon), series(lead)]
    method = rng.choice(["open-short", "short-open", "split-pi", "split-tee"])
    if (method in ("short-open", "split-tee")) == (rng.random() < 0.8):  # else, the wrong order
        side.reverse()
    if rng.random() < 0.6:
        turns = 10 ** rng.uniform(-2.3, 0)
        side.insert(rng.integers(3), line(turns / f[-1], rng.uniform(35, 70), f, turns * 0.3))
    dummies = {"open": ended(side, 1e15, f), "short": ended(side, 0, f)}
    device = chain(shunt(jw * 5e-15 + 0.004), series(rng.uniform(10, 80) + 0 * f), f=f)
    measured = chain(*side, device, *side[::-1], f=f)
    if method.startswith("split"):
        dummies = {"thru": chain(*side, *side[::-1], f=f)}
    elif rng.random() < 0.5:
        dummies = {role: each.s11 for role, each in dummies.items()}
        ohms = rng.uniform(20, 150)
        measured, device = ended(side, ohms, f).s11, ended([series(0 * f)], ohms, f).s11
    exact = attempt(measured, method=method, check=False, **dummies)[0]
    error = abs(exact.s - device.s).max(axis=(1, 2))
    dummies = {role: noisy(each, level, rng) for role, each in dummies.items()}
    measured = noisy(measured, level, rng)
    result, findings = attempt(measured, method=method, **dummies)
    count("Pads: true dummies refused", result is None)
    judge("Pads", error.max(), findings)
    for finding in findings:
        if "impedance_error" in finding.values:
            count("Pads: wrong below the band named", (error[f < finding.band_hz[0]] > WRONG).any())
            for other in {"open-short", "short-open", "split-pi", "split-tee"}:
                if f"method='{other}'" in finding.words:
                    followed = attempt(measured, method=other, **dummies)[0]
                    better = abs(followed.s - device.s).max() < abs(result.s - device.s).max()
                    count("Pads: the method advised is no better", not better)
    if "open" in dummies:
        found = attempt(measured, open=dummies["short"], short=dummies["open"])
        count("Pads: exchanged dummies not refused", found[0] is not None)
        count("Pads: exchanged dummies, and silent", not found[1])


def board(rng):
    """A launch and two stretches of line, a stepped line as the device, and a sweep."""
    top = rng.choice([6e9, 20e9, 40e9, 67e9])
    points = rng.choice([100, 200, 401])
    f = np.linspace(rng.choice([0, 1e7, top / points]), top, points)
    turns, loss, ohms = rng.uniform(1.3, 10), rng.uniform(0, 0.4), rng.uniform(45, 55)
    launch = [shunt(1j * f / top * rng.uniform(0, 0.7) ** 2 * 2 / 50)]
    launch += [series(1j * f / top * rng.uniform(0, 0.3) * 50)]
    launch += [line(0.2 * turns / top, rng.uniform(45, 55), f, 0.2 * loss)]

    def side(ohms):
        return [*launch, line(0.8 * turns / top, ohms, f, 0.8 * loss)]

    device = chain(line(0.5 / top, ohms, f), line(1 / top, 35, f), line(0.5 / top, ohms, f), f=f)
    return f, side, ohms, device


def two_x_thru(rng, method):
    f, side, ohms, device = board(rng)
    level = 10 ** rng.uniform(-4, -2.7)
    thru = noisy(chain(*side(ohms), *side(ohms)[::-1], f=f), level, rng)
    own = side(ohms * rng.choice([1, 1, rng.uniform(0.9, 1.1)]))  # a third are unlike the thru
    if rng.random() < 0.3:  # a large reflection right at the plane
        device = chain(shunt(0.002 + 1j * f / f[-1] / 100), series(200 + 0 * f), f=f)
    measured = noisy(chain(*own, device, *own[::-1], f=f), level, rng)
    result, findings = attempt(measured, thru=thru, method=method)
    count(f"{method}: refused", result is None)
    if result is not None:
        trusted = f <= Split(thru, method.endswith("zc")).trusted_hz
        error = abs(result.s - device.s).max(axis=(1, 2))
        judge(method, error[f < 0.75 * f[-1]].max(), findings)
        if any("'2x-thru-zc'" in each.words for each in findings):
            followed = attempt(measured, thru=thru, method="2x-thru-zc")[0]
            better = np.median(abs(followed.s - device.s).max(axis=(1, 2))) < np.median(error)
            count(f"{method}: the method advised is no better", not better)
        if not findings:
            count(f"{method}: wrong below the top named", (error[trusted] > WRONG).any())


def fixtures(rng):
    f = np.linspace(1e8, 4e10, rng.choice([21, 201]))
    level, loss = 10 ** rng.uniform(-4, -2), 10 ** rng.uniform(-1.3, 0.3)
    fixture = chain(line(2e-10, rng.uniform(40, 60), f, loss), f=f)
    device = chain(line(2e-11, rng.uniform(25, 75), f), f=f)
    measured = noisy(chain(fixture, device, f=f), level, rng)
    count("Fixtures: right, but said to have gain", attempt(measured, left=fixture)[1])
    lossier = chain(fixture, line(0, 50, f, 0.115), f=f)
    count("Fixtures: 1 dB too much removed, and silent", not attempt(measured, left=lossier)[1])


if __name__ == "__main__":
    for seed in range(FIRST_SEED, FIRST_SEED + CIRCUITS):
        pads(np.random.default_rng(seed))
        if seed % 4 == 0:
            fixtures(np.random.default_rng(seed))
            two_x_thru(np.random.default_rng(seed), "2x-thru")
        if seed % 16 == 0:
            two_x_thru(np.random.default_rng(seed), "2x-thru-zc")
    for what in sorted({what for what, _ in tally}):
        print(f"| {what} | {tally[what, 'times']} of {tally[what, 'of']} |")
