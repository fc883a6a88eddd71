"""The emulator's standards that differ from their kit, and its landings."""

import numpy as np
import pytest

import vnacal
from vnacal.measurement.simulation import connect_standard, part_of
from vnacal_drivers.sim.bench import Bench
from vnacal_drivers.sim.options import BenchOptions
from vnacal_drivers.sim.parts import Load

KIT = vnacal.load_kit("iss-101-190")
F = np.array([10e9])
OMEGA = 2 * np.pi * F[0]


def truth(name, **options):
    bench = Bench(BenchOptions(**options))
    bench.define(name, part_of(KIT, name))
    bench.connect(name)
    return bench.truth(F)[0]


def impedance(reflection):
    return 50 * (1 + reflection) / (1 - reflection)


@pytest.mark.parametrize(
    ("name", "value", "nominal", "size"),
    [
        ("open", lambda s: (1 / impedance(s[0, 0])).imag / OMEGA, -9.7e-15, 1.5e-15),
        ("short", lambda s: impedance(s[0, 0]).imag / OMEGA, 4.8e-12, 1e-12),
        ("match", lambda s: impedance(s[0, 0]).real, 50, 0.15),
        ("match", lambda s: impedance(s[0, 0]).imag / OMEGA, -1.7e-12, 4e-12),
        ("match", lambda s: (impedance(s[1, 1]) - impedance(s[0, 0])).real, 0, 0.045),
        ("thru", lambda s: -np.angle(s[1, 0]) / OMEGA, 1e-12, 0.04e-12),
    ],
)
def test_standards_scatter_by_the_stated_sizes(name, value, nominal, size):
    found = [value(truth(name, seed=seed, flaws=1, landing_s=0)) for seed in range(150)]
    assert np.std(found) / size == pytest.approx(1, abs=0.2)
    assert abs(np.mean(found) - nominal) < 0.3 * size


def test_each_landing_is_new_and_the_truth_is_of_the_device_as_it_landed():
    bench = Bench(BenchOptions(flaws=2, landing_s=0.05e-12))
    exact = Bench(BenchOptions()).truth(F)[0]
    delays_s = []
    for _ in range(150):
        bench.connect("transistor")
        turns = -np.angle(bench.truth(F)[0] / exact) / OMEGA
        assert turns[1, 0] * 1e12 == pytest.approx((turns[0, 0] + turns[1, 1]) / 2 * 1e12)
        delays_s.append(turns[0, 0] / 2)
    assert np.std(delays_s) / 0.1e-12 == pytest.approx(1, abs=0.2)


def test_a_standard_keeps_its_flaw_and_a_users_part_has_none():
    def read(vna):
        connect_standard(vna, KIT, "match", "match")
        return vna.bench.truth(F)

    with vnacal.connect("sim?flaws=1&landing_s=0") as vna, vnacal.connect("sim") as exact:
        first = read(vna)
        vna.bench.connect(Load(r_ohm=25))
        assert vna.bench.truth(F)[0, 0, 0] == pytest.approx(-1 / 3)
        assert np.array_equal(read(vna), first)
        assert abs(first - read(exact)).max() > 1e-4


def test_flaws_change_neither_the_cables_nor_the_noise():
    plain, flawed = (Bench(BenchOptions(flaws=size, landing_s=0)) for size in (0, 1))
    first, second = (bench.receivers(F, 0, 1)[1]["b2"] for bench in (plain, flawed))
    assert np.array_equal(first, second)


def test_lifted_probes_have_no_landing_so_a_steady_bench_shows_no_drift():
    with vnacal.connect("sim?flaws=1&noise=0") as vna:
        cal = vnacal.calibrate(vna, KIT, sweep=vnacal.Sweep(1e9, 50e9, 11))
        assert vnacal.monitor(vna, cal, reference="open").worst.worst < 2e-4
        assert vnacal.monitor(vna, cal, reference="short").worst.worst > 2e-3


@pytest.mark.parametrize("kit", ["ggb-cs5", "cm05", "85052d"])
def test_open_pads_and_connectors_land_anew_beside_a_lifted_probe(kit):
    with vnacal.connect("sim?flaws=1") as vna:
        readings = []
        for _ in range(2):
            connect_standard(vna, vnacal.load_kit(kit), "open", None)
            readings.append(vna.bench.truth(F)[0])
    change = abs(readings[1] - readings[0])
    assert change[0, 0] > 1e-5 and change[1, 1] == 0
