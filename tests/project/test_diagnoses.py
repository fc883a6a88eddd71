"""What "Is my calibration good?" says of each fault that it pictures."""

import pytest
from plots import CASES, calibrate_and_verify


@pytest.mark.parametrize(
    ("case", "failed"),
    [
        ("good", []),
        ("load", ["S11", "S22"]),
        ("thru", ["S21", "S12"]),
        ("contact", ["S22"]),
        ("noise", ["S11", "S22"]),
        ("drift", ["S22"]),
    ],
)
def test_only_the_verification_shows_the_fault(case, failed):
    cal, result = calibrate_and_verify(CASES[case])
    assert cal.warnings == []
    assert [each.name for each in result.deviations if each.worst > each.limit] == failed
