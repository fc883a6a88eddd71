import csv

import numpy as np
import pytest
import skrf
from numpy.testing import assert_array_equal

from support.file_samples import read_with_skrf
from support.synthetic import network
from vnacal import InputError, read_network, write_network

pytestmark = pytest.mark.filterwarnings("error")


def noise(ports, points=5):
    rng = np.random.default_rng(ports)
    real, imaginary = rng.normal(size=(2, points, ports, ports))
    return network(np.sort(rng.uniform(0, 1e11, points)), real + 1e-9j * imaginary)


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("extension", ["s{}p", "S{}P", "ts"])
def test_scikit_rf_reads_every_bit_back(tmp_path, ports, extension):
    written, path = noise(ports), tmp_path / f"a.{extension.format(ports)}"
    write_network(written, path)
    for read in (read_with_skrf(path), read_network(path)):
        assert_array_equal(read.f, written.f)
        assert_array_equal(read.s, written.s)


def test_scikit_rf_reads_our_citifile(tmp_path):
    written = noise(2)
    written.comments = "a note"
    write_network(written, tmp_path / "a.cti")
    (read,) = skrf.io.Citi(str(tmp_path / "a.cti")).networks
    assert_array_equal(read.f, written.f)
    assert_array_equal(read.s, written.s)


def test_a_long_sweep_is_written_whole(tmp_path):
    written = noise(1, 45_000)
    write_network(written, tmp_path / "a.s1p")
    assert_array_equal(read_network(tmp_path / "a.s1p").s, written.s)


def test_csv(tmp_path):
    written = noise(2)
    written.comments = "=cmd()"
    write_network(written, tmp_path / "a.csv")
    text = (tmp_path / "a.csv").read_text()
    rows = list(csv.DictReader(text.splitlines()))
    assert [float(row["frequency_hz"]) for row in rows] == written.f.tolist()
    assert_array_equal(
        [complex(float(row["s21_re"]), float(row["s21_im"])) for row in rows], written.s[:, 1, 0]
    )
    assert "=" not in text


@pytest.mark.parametrize("name", ["a.s2p", "a.ts", "a.cti"])
@pytest.mark.parametrize("z0", [[1, 1], [50, 75.5]])
def test_impedances_survive(tmp_path, name, z0):
    written = noise(2)
    written.z0 = z0
    write_network(written, tmp_path / name)
    assert_array_equal(read_network(tmp_path / name).z0, written.z0)


@pytest.mark.parametrize("name", ["a.s2p", "a.cti"])
@pytest.mark.parametrize("line_end", ["\n", "\r", "\x0b", "\x0c", "\x1c", "\x85", "\u2028", "\x1a"])
def test_comments_stay_comments(tmp_path, name, line_end):
    written = noise(2)
    attacks = [
        "Kit µ",
        "# MHz S DB R 1",
        "Port Impedance 1 0 1 0",
        "S11 S12 S21 S22",
        "BEGIN",
        "\0",
    ]
    written.comments = line_end.join(attacks)
    write_network(written, tmp_path / name)
    readers = [read_network] + [read_with_skrf] * (name == "a.s2p")
    for read in (reader(tmp_path / name) for reader in readers):
        assert_array_equal(read.s, written.s)
        assert_array_equal(read.z0, 50)
        assert "Kit µ" in read.comments


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("a.s1p", {}, r"must end in \.s2p"),
        ("a.xlsx", {}, r"must end in \.s2p"),
        ("a.s2p", {"z0": 50 + 1j}, "complex"),
        ("a.s2p", {"s": np.full((5, 2, 2), np.nan)}, "NaN"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, name, change, message):
    written = noise(2)
    for attribute, value in change.items():
        setattr(written, attribute, value)
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=message):
        write_network(written, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
