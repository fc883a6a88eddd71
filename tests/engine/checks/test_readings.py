"""The checks on raw readings, with data that scikit-rf cascades through known error boxes."""

from itertools import pairwise

import numpy as np
import pytest

import vnacal
from support.findings import about
from support.synthetic import Bench, delayed, network, reflection, two_port
from vnacal.calibration.solving import plan
from vnacal.engine.checks.readings import Readings
from vnacal.engine.problem import Options, Reading

WIDE = np.linspace(45e6, 50e9, 201)
KITS = {name: vnacal.load_kit(name) for name in ("iss-101-190", "cm05", "85052d", "ideal")}
ISS = KITS["iss-101-190"]
CASES = [
    *((name, m) for name in KITS for m in ("lrrm", "lrm", "sol", "solt", "16-term")),
    *((name, m) for name in ("iss-101-190", "cm05") for m in ("trl", "mtrl")),
]


class Session:
    """A method's connections, with true devices that a test can replace."""

    def __init__(self, kit=ISS, method="lrrm", f=WIDE, **options):
        self.f, self.method = f, method
        self.connections = list(plan(kit, method, Options(**options)).values())
        self.standards = {name: kit.evaluate(name, f) for name in kit.kinds}
        self.devices = {
            c.name: network(f, self.standards[c.name].s)
            if c.through
            else self.pair(c.port1, c.port2)
            for c in self.connections
        }

    def pair(self, port1, port2):
        """None is a probe in the air."""
        s11, s22 = (self.standards[name].s if name else 1 for name in (port1, port2))
        return two_port(self.f, s11=s11, s22=s22)

    def readings(self, measure, every_ratio=False):
        found = {}
        for c in self.connections:
            s = measure(self.devices[c.name]).s.copy()
            if not (c.transmission or every_ratio):
                s[:, 0, 1] = s[:, 1, 0] = 0
            found[c.name] = Reading(s, c.ports, c.transmission or every_ratio)
        return found

    def check(self, readings, **arguments):
        seen = Readings(self.method, self.f, self.connections, self.standards, readings)
        return [finding for finding in seen.findings(**arguments) if finding.stops]

    def alarms(self, measure):
        """All findings after any step, whether or not transmission is measured for every one."""
        found = []
        for every_ratio in (False, True):
            readings = list(self.readings(measure, every_ratio).items())
            for count in range(1, len(readings) + 1):
                found += self.check(dict(readings[:count]))
        return found

    def doubted(self, bench=None, every_ratio=False, **arguments):
        bench = bench or Bench(self.f, noise=3e-4)
        findings = self.check(self.readings(bench.measure, every_ratio), **arguments)
        assert all(f"'{finding.standards[0]}'" in finding.text for finding in findings)
        return [finding.standards[0] for finding in findings]


def lossy_bench(f, loss_db=(20, 20), directivity=0.3, noise=3e-5):
    """One-way loss in each port's path, so the tracking is twice as many dB down."""
    bench = Bench(f, seed=3, noise=noise)
    for box, outer, db in ((bench.left, 0, loss_db[0]), (bench.right, 1, loss_db[1])):
        box.s[:, 0, 1] *= 10 ** (-db / 20)
        box.s[:, 1, 0] *= 10 ** (-db / 20)
        box.s[:, outer, outer] = directivity * delayed(f, 2e-10)
    return bench


def random_bench(f, seed):
    """Unphysical: every term is drawn afresh at each frequency, and may exceed 1."""
    bench = Bench(f, seed=seed)

    def draw(*shape):
        return network(f, bench.rng.uniform(-1, 1, (len(f), *shape, 2)).view(complex)[..., 0])

    bench.left, bench.right = draw(2, 2), draw(2, 2)
    bench.switch_terms = draw(1, 1), draw(1, 1)
    return bench


def leaking(bench, leak):
    def measure(device):
        return network(bench.f, bench.measure(device).s + two_port(bench.f, 0, leak, leak, 0).s)

    return measure


@pytest.mark.parametrize(("kit", "method"), CASES)
def test_sound_benches_raise_no_alarm(kit, method):
    session = Session(KITS[kit], method)
    benches = {
        "usual": Bench(WIDE, noise=3e-3).measure,
        "perfect": lambda device: device,
        "lossy": lossy_bench(WIDE).measure,
        "lopsided": lossy_bench(WIDE, (0, 20)).measure,
        "leaking": leaking(Bench(WIDE), 0.03 * delayed(WIDE, 1e-10)),
        "lossy and leaking": leaking(lossy_bench(WIDE), 1e-3),
        "random": random_bench(WIDE, 1).measure,
    }
    assert {name: session.alarms(m) for name, m in benches.items()} == {n: [] for n in benches}


@pytest.mark.parametrize("method", ["lrrm", "solt", "mtrl"])
@pytest.mark.parametrize(
    "band", [(1e6, 1e8, 101), (75e9, 110e9, 51), (1e9, 110e9, 21), (1e9, 40e9, 7), (1e10, 1e10, 1)]
)
def test_any_band_is_free_of_false_alarms(method, band):
    f = np.linspace(*band)
    session = Session(ISS, method, f)
    for seed in range(4):
        for bench in (Bench(f, seed, noise=3e-4), random_bench(f, seed)):
            assert session.alarms(bench.measure) == []
    assert session.alarms(lossy_bench(f).measure) == []


@pytest.mark.parametrize("bench", [Bench(WIDE, noise=3e-4), lossy_bench(WIDE)])
@pytest.mark.parametrize(
    ("name", "device"),
    [
        ("thru", two_port(WIDE, 0, 0.9, 0.9, 0)),
        ("thru", two_port(WIDE, 0.1, delayed(WIDE, 77e-12), delayed(WIDE, 77e-12), 0)),
        ("match", two_port(WIDE, reflection(12.5))),
        ("match", two_port(WIDE, reflection(100))),
        ("match", two_port(WIDE, reflection(50 + 2j * np.pi * WIDE * 100e-12))),
    ],
    ids=["1 dB thru", "long thru", "12.5 ohm", "100 ohm", "100 pH"],
)
def test_a_standard_unlike_the_kits_is_not_an_operators_mistake(bench, name, device):
    session = Session()
    session.devices[name] = device
    assert session.alarms(bench.measure) == []


@pytest.mark.parametrize("corrupt", [0, 1e6])
def test_one_corrupt_frequency_raises_no_alarm(corrupt):
    session = Session()
    for name in session.devices:
        readings = session.readings(Bench(WIDE, noise=3e-4).measure)
        readings[name].s[0] = corrupt
        assert session.check(readings) == []


@pytest.mark.parametrize("every_ratio", [False, True])
@pytest.mark.parametrize(("kit", "method"), CASES)
def test_the_previous_standard_still_connected(kit, method, every_ratio):
    connections = Session(KITS[kit], method).connections
    for before, now in pairwise(connections):
        session = Session(KITS[kit], method)
        session.devices[now.name] = session.devices[before.name]
        assert session.doubted(every_ratio=every_ratio)[:1] == [now.name], before.name


@pytest.mark.parametrize("bench", [Bench(WIDE, noise=3e-4), lossy_bench(WIDE, (10, 10), 0.1)])
@pytest.mark.parametrize("kit", ["iss-101-190", "cm05", "85052d"])
@pytest.mark.parametrize(
    ("name", "port1", "port2"),
    [
        ("thru", None, None),
        ("thru", "short", None),
        ("thru", "load", "load"),
        ("load", None, None),
        ("load", "short", "short"),
        ("short", "short", None),
        ("short", None, "short"),
        ("open", "load", "load"),
    ],
)
def test_a_wrong_connection_is_named(bench, kit, name, port1, port2):
    session = Session(KITS[kit])
    load = session.connections[-1].name
    name, port1, port2 = (load if x == "load" else x for x in (name, port1, port2))
    session.devices[name] = session.pair(port1, port2)
    assert session.doubted(bench) == [name]


@pytest.mark.parametrize("noise", [0, 3e-4])
@pytest.mark.parametrize("method", ["lrrm", "lrm", "solt", "solr"])
@pytest.mark.parametrize("kit", ["iss-101-190", "85052d"])
def test_the_thru_in_place_of_the_load(kit, method, noise):
    session = Session(KITS[kit], method)
    load = session.connections[-1].name
    session.devices[load] = session.devices["thru"]
    assert session.doubted(Bench(WIDE, noise=noise)) == [load]


@pytest.mark.parametrize("ports", [(None, None), ("match", None), (None, "match")])
def test_lrm_with_a_probe_off_the_load(ports):
    session = Session(method="lrm")
    session.devices["match"] = session.pair(*ports)
    assert session.doubted() == ["match"]


def test_a_thru_that_does_not_transmit_is_caught_before_the_next_standard():
    session = Session()
    session.devices["thru"] = session.pair(None, None)
    readings = session.readings(Bench(WIDE, noise=3e-4).measure)
    (finding,) = session.check({"thru": readings["thru"]})
    assert about(finding) == ("no-transmission", ("thru",), None)


def test_a_finding_is_recognised_when_a_further_reading_adds_a_suspect():
    session = Session()
    session.devices["match"] = two_port(WIDE, s11=delayed(WIDE, 20e-12))
    readings = session.readings(Bench(WIDE, noise=3e-4).measure)
    (later,) = session.check(readings)
    del readings["open"]
    (first,) = session.check(readings)
    assert about(first) == ("load-reflects", ("match", "short"), 1)
    assert later.standards == ("match", "short", "open") and later.repeats(first)


def test_a_reflect_that_transmits():
    session = Session()
    session.devices["open"] = session.devices["thru"]
    (finding,) = session.check(session.readings(Bench(WIDE, noise=3e-4).measure, every_ratio=True))
    assert about(finding) == ("one-port-transmits", ("open", "thru"), None)


def test_a_coaxial_open_left_off_one_port():
    session = Session(KITS["85052d"], "solt")
    session.devices["open"] = session.pair("open", None)
    assert session.doubted() == ["open"]


@pytest.mark.parametrize("f", [WIDE, WIDE[100:101]])
def test_one_trace_saved_as_two_standards_names_both(f):
    """NanoVNA-Saver's bugs 85 and 395 left users guessing which two were alike."""
    session = Session(ISS, "sol", f)
    readings = session.readings(Bench(f, noise=3e-4).measure)
    readings["short"] = readings["open"]
    (finding,) = session.check(readings)
    assert "'short'" in finding.text and "'open'" in finding.text


@pytest.mark.parametrize("method", ["lrrm", "solt", "sol", "16-term"])
@pytest.mark.parametrize("f", [WIDE, np.linspace(1e9, 60e9, 77)], ids=["same grid", "another"])
def test_a_swapped_open_and_short_shows_at_once_beside_an_earlier_calibration(method, f):
    """As in LibreVNA's bug 97."""
    grid = np.linspace(45e6, 50e9, 801)
    bench = Bench(grid)
    raw = {name: bench.measure(d) for name, d in Session(ISS, method, grid).devices.items()}
    cal = vnacal.solve(ISS, raw, method, switch_terms=bench.switch_terms)
    earlier = cal.f, cal.terms

    session = Session(ISS, "lrrm", f)
    assert session.doubted(earlier=earlier) == []
    devices = session.devices
    devices["open"], devices["short"] = devices["short"], devices["open"]
    assert session.doubted() == []
    assert sorted(session.doubted(earlier=earlier)) == ["open", "short"]


@pytest.mark.parametrize("method", ["lrrm", "lrrm-auto", "lrm", "solt", "solr"])
@pytest.mark.parametrize("kit", ["characterised", "known-load", "resistance-only"])
def test_real_coaxial_data_raises_no_alarm(real_data, kit, method):
    folder = real_data / "coax-40g"
    thru = vnacal.read_network(folder / "raw_thru.s2p")
    readings = {"thru": Reading(thru.s)}
    for name in ("open", "short", "match"):
        one, two = (vnacal.read_network(folder / f"raw_{name}_p{port}.s2p").s for port in (1, 2))
        pair = two_port(thru.f, s11=one[:, 0, 0], s22=two[:, 1, 1])
        readings[name] = Reading(pair.s, has_transmission=False)
    session = Session(vnacal.load_kit(folder / f"kit-{kit}.yaml"), method, thru.f)
    assert session.check(readings) == []
    last = session.connections[-1].name
    assert session.check(readings | {"thru": readings["match"], last: readings["short"]})


def test_real_wafer_data_raises_no_alarm(real_data):
    folder = real_data / "onwafer-150g"
    kit = vnacal.load_kit(folder / "kit.yaml")
    f = vnacal.read_network(folder / "MPI_short.s2p").f
    session = Session(kit, "mtrl", f)
    readings = {}
    for c in session.connections:
        length_m = session.standards[c.name].length_m
        file = f"MPI_line_{round(length_m * 1e6):04d}u.s2p" if c.through else "MPI_short.s2p"
        readings[c.name] = Reading(vnacal.read_network(folder / file).s)
    assert session.check(readings) == []
    *_, before, last = (c.name for c in session.connections if c.through)
    (finding,) = session.check(readings | {last: readings[before]})
    assert finding.standards == (last, before)


def test_a_load_may_read_like_a_thru_that_is_an_attenuator():
    session = Session(KITS["ideal"], "solr")
    session.devices["thru"] = two_port(WIDE, s21=0.1, s12=0.1)
    assert session.doubted(Bench(WIDE)) == []
