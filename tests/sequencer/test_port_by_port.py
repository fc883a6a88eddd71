import pytest

import vnacal
from support.kit_files import make_kit
from support.operators import EXACT, QUIET, Scripted, worst_error
from vnacal.measurement.simulation import connect_standard

X_BAND = vnacal.Sweep(8.2e9, 12.4e9, 51)


class OneOfEach(Scripted):
    """Has no second standard, so the other port is always bare."""

    def __init__(self, vna, kit, **script):
        super().__init__(vna, **script)
        self.kit = kit

    def prompt(self, step):
        assert step.through or None in (step.port1, step.port2)
        connect_standard(self.vna, self.kit, step.port1, step.port2, step.through)
        return super().prompt(step)


@pytest.mark.parametrize(
    ("name", "method", "how"),
    [
        ("wr90", "trl", {}),
        ("wr90", "solt", {"all_waves": True, "sweeps": 2}),
        ("85052d", "solr", {}),
        ("iss-101-190", "lrrm", {}),
    ],
)
def test_one_of_each_standard_recovers_the_device(name, method, how):
    kit = vnacal.load_kit(name)
    with vnacal.connect(QUIET) as vna:
        how |= {"sweep": X_BAND, "operator": OneOfEach(vna, kit)}
        cal = vnacal.calibrate(vna, kit, method, port_by_port=True, **how)
        assert worst_error(vna, cal) < 100 * EXACT


def test_half_a_step_is_not_kept_and_resuming_remembers_the_choice(tmp_path):
    kit, out = vnacal.load_kit("wr90"), tmp_path / "a.cal"
    with vnacal.connect(QUIET) as vna:
        first = OneOfEach(vna, kit, prompts={"short": [None, vnacal.Action.QUIT]})
        with pytest.raises(vnacal.Stopped):
            vnacal.calibrate(
                vna, kit, "trl", sweep=X_BAND, operator=first, out=out, port_by_port=True
            )
        second = OneOfEach(vna, kit)
        vnacal.calibrate(vna, operator=second, out=out, resume=True)
        vnacal.calibrate(vna, operator=second, out=out, repeat="short", overwrite=True)
    assert [step.title for step in second.steps] == [
        f"Step 3 of 3: short on port {port}" for port in (1, 2, 1, 2)
    ]


def test_what_needs_two_standards_is_refused_and_the_advice_works(tmp_path):
    basic = (
        "thru: {type: line}",
        "open: {type: open}",
        "short: {type: short}",
        "match: {type: load}",
    )
    job = {"sweep": X_BAND, "port_by_port": True}
    with vnacal.connect(QUIET) as vna:
        with pytest.raises(vnacal.InputError, match="leakage"):
            vnacal.calibrate(vna, "ideal", "solt", isolation=True, **job)
        kit = make_kit(tmp_path, *basic, "slide: {type: load, sliding: true}")
        with pytest.raises(vnacal.InputError, match="in the kit twice"):
            vnacal.calibrate(vna, kit, "solt", **job)
        slides = (f"slide{n}: {{type: load, sliding: true, port: {n}}}" for n in (1, 2))
        cal = vnacal.calibrate(vna, make_kit(tmp_path, *basic, *slides), "solt", **job)
        assert {"slide1:6", "slide2:6"} <= cal.readings.keys() and worst_error(vna, cal) < 1e-3
