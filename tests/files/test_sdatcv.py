"""The .sdatcv format, against scikit-rf's writer."""

import numpy as np
import pytest
from skrf.io import ns_2_sdatcv
from skrf.networkSet import NetworkSet

from support.synthetic import network
from vnacal import InputError
from vnacal.files.sdatcv import format_sdatcv, parse_sdatcv

F = np.array([1e9, 2e9, 3e9])
ONE_PORT = """SDATCV
Ports
1\t
Zr[1]re\tZr[1]im
50\t0
Freq\tS[1,1]re\tS[1,1]im\tCV[1,1]\tCV[2,1]\tCV[1,2]\tCV[2,2]
1e9\t0.1\t0.2\t4e-6\t1e-6\t1e-6\t9e-6
"""


@pytest.mark.parametrize("ports", [1, 2])
def test_we_read_and_write_what_scikit_rf_writes(tmp_path, ports):
    draws = np.random.default_rng(0).normal(size=(12, 3, ports, ports, 2)).view(complex)[..., 0]
    path = tmp_path / "theirs.sdatcv"
    ns_2_sdatcv(NetworkSet([network(F, s) for s in draws]), str(path))
    mean, covariance = parse_sdatcv(path.read_text(), path)
    np.testing.assert_allclose(mean.s, draws.mean(axis=0))
    in_order = draws[:, 1].swapaxes(1, 2).reshape(12, -1).copy().view(float)
    np.testing.assert_allclose(covariance[1], np.cov(in_order.T))

    ours = b"".join(format_sdatcv(mean, covariance)).decode().splitlines()
    theirs = path.read_text().splitlines()
    assert ours[:6] == theirs[:6]
    np.testing.assert_allclose(np.loadtxt(ours[6:]), np.loadtxt(theirs[6:]))


def test_a_part_of_the_matrix_is_completed_by_symmetry():
    text = ONE_PORT.replace("\tCV[1,2]", "").replace("1e-6\t1e-6", "1e-6") + "% a remark\n"
    mean, covariance = parse_sdatcv(text.lower(), "x")
    assert covariance.tolist() == [[[4e-6, 1e-6], [1e-6, 9e-6]]]
    assert mean.comments == "a remark"


def test_a_comment_stays_a_comment():
    mean, covariance = parse_sdatcv(ONE_PORT, "x")
    mean.comments = "wafer 7\r2e9\t0\t0\t0\t0\t0\t0"
    assert len(parse_sdatcv(b"".join(format_sdatcv(mean, covariance)).decode(), "x")[0].f) == 1


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("4e-6", "-4e-6", "line 7: the covariance at 1.00000 GHz has a negative variance"),
        ("1e-6\t1e-6", "7e-6\t7e-6", "is not positive semidefinite"),
        ("1e-6\t1e-6", "1e-6\t2e-6", "is not symmetric"),
        ("4e-6", "4e6", "absurdly large"),
        ("4e-6", "nan", "NaN"),
        ("\t9e-6", "", "6 numbers under 7 headings"),
        ("CV[2,2]", "CV[3,3]", "not a heading of a 1-port"),
        ("CV[2,2]", "CV[1,1]", "twice"),
        ("1\t\n", "1d\n", "single-ended"),
        ("50\t0", "0\t0", "impedance"),
        ("SDATCV", "# Hz S RI R 50", "expected 'SDATCV'"),
        (ONE_PORT.splitlines()[-1], "", "no data"),
    ],
)
def test_faults_are_refused_by_name(old, new, said):
    with pytest.raises(InputError, match=said):
        parse_sdatcv(ONE_PORT.replace(old, new), "x.sdatcv")
