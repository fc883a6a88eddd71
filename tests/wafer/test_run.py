"""A wafer's results are the emulated wafer's truth, or are marked."""

import math

import numpy as np
import pytest
import skrf

import vnacal
from support.coded import warned
from support.wafers import BRIEF, DIES, PLAN, At
from vnacal.files.record import tags_of
from vnacal.findings import FindingWarning
from vnacal_drivers.sites import AuxSite, DieSite

EACH_DIE = {"open": 1, "short": 2}


def assert_true_figures(lab, tolerance=0.005):
    """By scikit-rf, from the transistors as they are without pads."""
    good = [row for row in lab.rows if row["status"] in ("pass", "fail")]
    assert good
    for row in good:
        die, f = (int(row["column"]), int(row["row"])), np.array([16e9])
        truth = skrf.Network(f=f, f_unit="Hz", s=lab.station.wafer.transistor(die, f))
        assert float(row["ft_hz"]) == pytest.approx(16e9 * abs(truth.h[0, 1, 0]), rel=tolerance)
        fmax_hz = 16e9 * math.sqrt(truth.unilateral_gain[0])
        assert float(row["fmax_hz"]) == pytest.approx(fmax_hz, rel=4 * tolerance)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"prober": {"model": "velox", "resource": "sim?variant=subsites-from-1,early-replies"}},
        {"analyzer": "sim?noise=2e-5", "dummies": EACH_DIE, "method": "solt", "options": None},
    ],
)
def test_the_figures_are_the_wafers_own(lab, changes):
    result = lab.run(**changes)
    assert result.counts["pass"] == 4
    assert_true_figures(lab)
    assert lab.files("unchecked") == []
    device = vnacal.read_network(lab.out / lab.rows[3]["file"])
    assert abs(device.s - lab.station.wafer.transistor((2, -1), device.f)).max() < 0.02
    assert tags_of(device)["die"] == "2,-1"
    # The raw data and the calibration give the same again.
    cal = vnacal.load_calibration(lab.out / "calibration-1.cal")
    assert [record["device"] for record in cal.verifications] == ["line900"]
    raw = vnacal.read_network(lab.out / "raw" / "x2_y-1_nfet.s2p")
    padded = lab.station.wafer.at(DieSite((2, -1)))[0].at(raw.f)
    assert abs(cal.apply(raw).s.reshape(-1, 4) - padded).max() < 0.01


def test_limits_judge_each_subsite_and_may_be_changed_afterwards(lab):
    subsites = {"a": 0, "b": {"subsite": 3, "limits": {"s21": {"max": "3 dB"}}}}
    lab.run(subsites=subsites, limits={"ft": {"min": "1 GHz"}})
    assert lab.statuses == ["pass", "fail"] * 4
    assert "is above 3 dB" in lab.rows[1]["remarks"]
    middle_hz = np.median([float(row["ft_hz"]) for row in lab.rows[::2]])
    lab.run(subsites=subsites, limits={"ft": {"min": float(middle_hz)}}, resume=True)
    assert lab.station is None  # nothing was left to measure
    assert sorted(lab.statuses[::2]) == ["fail", "fail", "pass", "pass"]


@pytest.mark.parametrize(("port", "ohm"), [(1, math.inf), (1, 6), (2, 6)])
def test_a_bad_contact_anywhere_is_landed_again(lab, port, ohm):
    sites = [AuxSite(1, 0, -1300), AuxSite(2, 2400, 0), DieSite((0, 0), 2)]
    sites += [DieSite((0, 0)), DieSite((2, 0))]
    lab.prepare = lambda: [lab.station.spoil(site, port=port, ohm=ohm) for site in sites]
    lab.run()
    assert lab.statuses == ["pass"] * 4
    assert_true_figures(lab)
    assert "x2_y0_nfet.landing1.s2p" in lab.files("raw")


def test_a_contact_that_stays_bad_never_looks_good(lab):
    def spoil():
        lab.station.spoil(DieSite((1, 0)), port=2, times=math.inf)
        for ohm in (5, 10, 20, 40):
            lab.station.spoil(DieSite((2, 0), 2), ohm=ohm)

    lab.prepare = spoil
    lab.run(dummies=EACH_DIE)
    assert lab.statuses == ["pass", "doubtful", "doubtful", "pass"]
    assert "port 2 read as if the probe were in the air" in lab.rows[1]["remarks"]
    assert "short dummy" in lab.rows[2]["remarks"]
    for row, code in zip(lab.rows[1:3], ("probe-lifted", "dummy-doubtful"), strict=True):
        assert row["ft_hz"] == row["s21_db"] == ""
        assert row["file"].startswith("suspect/")
        with warned(code):
            assert "WARNING" in vnacal.read_network(lab.out / row["file"]).comments
    assert [name for name in lab.files("data") if "nfet" in name] == [
        "x0_y0_nfet.s2p",
        "x2_y-1_nfet.s2p",
    ]


def test_drift_marks_the_dies_since_the_last_good_check_and_calibrates_again(lab):
    dies = [[x, 0] for x in range(6)]
    lab.run(dies=dies, bias=At((3, 0), lab.drift))
    assert lab.statuses == ["pass", "pass", "drifted", "drifted", "pass", "pass"]
    assert [row["calibration"] for row in lab.rows] == list("111122")
    assert [row["ft_hz"] for row in lab.rows[2:4]] == ["", ""]
    assert_true_figures(lab)
    assert lab.files("suspect") == ["x2_y0_nfet.s2p", "x3_y0_nfet.s2p"]
    found = vnacal.info(lab.out)
    marked = {each.path.name for each in found.files if each.findings and not each.record.raw}
    assert marked == set(lab.files("suspect"))
    assert {each.code for each in found.findings} == {"drift-check-failed"}
    assert [float(row["drift"]) > 0.02 for row in lab.rows] == [0, 0, 1, 1, 0, 0]
    assert "2 of the devices cannot be trusted" in lab.report


def test_a_bench_that_keeps_drifting_stops_the_run(lab):
    class Unsettled(At):
        def on(self, device):
            lab.drift()

    with pytest.raises(vnacal.CheckError) as stop:
        lab.run(bias=Unsettled(None, None), drift={"every": 1}, **BRIEF)
    assert stop.value.code == "keeps-drifting"
    assert {row["ft_hz"] for row in lab.rows} == {""}
    assert lab.statuses[3] == "not measured"


def test_a_probe_that_gets_dirty_is_found_by_the_last_check(lab):
    def dirty():
        lab.station.spoil(ohm=5, times=math.inf)

    lab.run(bias=At(DIES[2], dirty), drift={"every": 100})
    assert lab.statuses == ["drifted"] * 4


def test_a_calibration_that_does_not_verify_measures_nothing(lab):
    lab.prepare = lambda: lab.station.spoil(AuxSite(2, 2400, 0), ohm=20, times=math.inf)
    with pytest.raises(vnacal.CheckError) as stop:
        lab.run()
    (finding,) = stop.value.findings
    assert (finding.code, finding.standards) == ("verification-failed", ("line900",))
    assert lab.statuses == ["not measured"] * 4


def test_it_stops_rather_than_scratch_a_whole_wafer(lab):
    lab.prepare = lambda: [lab.station.spoil(DieSite(die), times=math.inf) for die in DIES]
    with pytest.raises(vnacal.CheckError) as stop:
        lab.run(**BRIEF | {"contact": {"stop_after": 2, "confirm": "never"}})
    assert (stop.value.code, stop.value.findings[0].values) == (
        "devices-unreliable",
        {"devices": 2},
    )
    assert lab.statuses == ["doubtful"] * 2 + ["not measured"] * 2
    assert "not measured. The run stopped: 2 devices in a row could not be measured" in lab.report


def test_cleaning_the_tips_after_a_stop_does_not_clear_what_they_measured(lab):
    def dirty():
        lab.station.spoil(DieSite(DIES[2]), times=math.inf)
        lab.station.spoil(ohm=5, times=math.inf)

    plan = BRIEF | {"contact": {"stop_after": 1}, "drift": {"every": 100}}
    with pytest.raises(vnacal.CheckError) as stop:
        lab.run(bias=At(DIES[0], dirty), **plan)
    assert stop.value.code == "devices-unreliable"
    lab.run(bias=At(None, None), resume=True, **plan)
    assert lab.statuses == ["drifted", "drifted", "doubtful", "pass"]


def test_two_landings_show_a_resistance_too_small_to_be_rejected(lab):
    lab.prepare = lambda: lab.station.spoil(DieSite(DIES[1]), ohm=0.4)
    lab.run(contact={"confirm": "always"}, verify=[], dies=[[0, 0], [1, 0]])
    clean, spoilt = lab.rows
    assert clean["landings"] == spoilt["landings"] == "2"
    assert float(clean["fmax_spread"]) < 0.01 < 0.02 < float(spoilt["fmax_spread"]) < 0.1
    assert float(spoilt["ft_spread"]) < 0.002
    assert f"at most {100 * float(spoilt['fmax_spread']):.1f} %, on 2 of" in lab.report


def test_a_probe_that_lifts_between_bias_points_is_seen(lab):
    class Bowing(At):
        def on(self, device):
            yield {"vds": 1}
            if device.die == DIES[1]:
                lab.station.spoil(port=2)
                lab.station.separate()
                lab.station.touch()
            yield from ({"vds": 2}, {"vds": 3})

    lab.run(bias=Bowing(None, None), **BRIEF)
    assert lab.statuses == ["pass"] * 3 + ["doubtful"] * 2 + ["pass"] * 6
    assert "in the air at bias point 2" in lab.rows[3]["remarks"]


def test_exchanged_dummies_give_no_figures(lab):
    def exchange():
        wafer, one, two = lab.station.wafer, DieSite((0, 0), 1), DieSite((0, 0), 2)
        wafer.standards |= {one: wafer.at(two), two: wafer.at(one)}

    lab.prepare = exchange
    lab.run(**BRIEF | {"dummies": EACH_DIE})
    assert lab.statuses == ["doubtful"] + ["pass"] * 3
    assert "look exchanged" in lab.rows[0]["remarks"]
    assert "--open" not in lab.rows[0]["remarks"]


def test_shared_dummies_that_will_not_do_cost_no_device(lab):
    def thru_for_an_open():
        wafer = lab.station.wafer
        wafer.standards[DieSite((0, 0), 1)] = wafer.at(AuxSite(1, 0, 0))

    lab.prepare = thru_for_an_open
    with pytest.raises(vnacal.CheckError, match="the open dummy looks like"):
        lab.run(verify=[])
    assert lab.statuses == ["not measured"] * 4
    lab.prepare = lambda: None
    lab.run(verify=[], resume=True)
    assert lab.statuses == ["pass"] * 4
    assert_true_figures(lab)


def test_standards_on_the_wafer_and_no_figures(lab):
    on_wafer = {"die": [0, 0], "subsite": 5}
    lab.run(standards=PLAN["standards"] | {"thru": on_wafer}, figures=None, dummies=None)
    assert lab.statuses == ["pass"] * 4
    assert "ft_hz" not in lab.rows[0]


def test_bias_is_on_only_in_contact_and_each_point_gets_a_row(lab):
    class Supply(vnacal.Bias):
        volts = 5  # as a killed run left it

        def on(self, device):
            assert lab.station.touching
            assert lab.station.site == DieSite(device.die)
            for self.volts in np.array([1.0, 1.5]):
                yield {"vds": self.volts, "note": "=1+1"}

        def off(self):
            self.volts = 0

    def watch():
        move_z = lab.station.move_z
        lab.station.move_z = lambda z: (at_moves.append(supply.volts), move_z(z))

    supply, at_moves, lab.prepare = Supply(), [], watch
    lab.run(bias=supply, wafer="=cmd|<script>", verify=[])
    assert set(at_moves) == {0}
    assert [row["bias_vds"] for row in lab.rows] == ["1.0", "1.5"] * 4
    assert (lab.rows[0]["bias_note"], lab.rows[0]["wafer"]) == ("'=1+1", "'=cmd|<script>")
    second = vnacal.read_network(lab.out / lab.rows[1]["file"])
    assert tags_of(second)["vds"] == "1.5"
    assert "<script" not in (lab.out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("points", [[{"vds": 1}, {"vds": 2}], iter([0.0, 0.6])])
def test_bias_points_of_another_kind_are_refused_and_no_off_is_warned_of(lab, points):
    class Eager(vnacal.Bias):
        def on(self, device):
            return points

    with pytest.raises(TypeError, match="yields"), pytest.warns(FindingWarning) as warned:
        lab.run(bias=Eager(), **BRIEF)
    assert warned.pop(FindingWarning).message.finding.code == "bias-never-off"
