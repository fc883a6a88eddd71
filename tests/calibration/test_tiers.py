from pathlib import Path

import pytest

import vnacal
from support.coded import refused, warned
from support.methods import F, calibrated, make_kit
from support.synthetic import Bench, amplifier

FIRST, SECOND = (calibrated(Bench(F, seed), make_kit(), "solt") for seed in (1, 2))
RAW = Bench(F, 1).measure(amplifier(F))


@pytest.mark.parametrize("suffix", [".s2p", ".ts", ".cti", ".mdf", ".mdm"])
def test_no_format_lets_a_result_be_corrected_again(cli, suffix):
    FIRST.save("a.cal")
    vnacal.write_network(RAW, "raw.s2p")
    cli("apply", "a.cal", "raw.s2p", "--out", f"once{suffix}")
    done = cli("apply", "a.cal", f"once{suffix}", "--out", "twice.s2p")
    assert (done.exit_code, "this same calibration" in done.stderr) == (2, True)
    lot = cli("apply", "a.cal", "raw.s2p", f"once{suffix}", "--out", "lot")
    assert (lot.exit_code, f"once{suffix}" in lot.stderr) == (2, True)
    assert [path.name for path in Path("lot").iterdir()] == ["raw.s2p"]
    assert not Path("twice.s2p").exists()


def test_a_second_tier_keeps_the_record_of_the_first():
    with warned("corrected-before"):
        both = SECOND.apply(FIRST.apply(RAW))
    assert both.comments.startswith(SECOND.provenance)
    assert all(line in both.comments for line in FIRST.provenance.splitlines())
    for cal in (FIRST, SECOND):
        with refused("corrected-before"):
            cal.apply(both)
