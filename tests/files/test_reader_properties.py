import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from support.synthetic import amplifier, network
from vnacal import InputError, read_network, write_network

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ["a.s2p", "a.ts", "a.cti"]
DEVICE = amplifier(np.linspace(1e9, 6e9, 6))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@st.composite
def networks(draw, ports=(1, 2, 3)):
    f = sorted(draw(st.sets(st.floats(0, 1e12), min_size=1, max_size=5)))
    size = draw(st.sampled_from(ports))
    values = st.complex_numbers(allow_nan=False, allow_infinity=False)
    return network(f, draw(arrays(complex, (len(f), size, size), elements=values)))


@given(networks(), st.sampled_from([".s{}p", ".ts", ".cti"]), st.text())
def test_what_is_written_is_read_back_exactly(folder, written, extension, comments):
    path = folder / f"a{extension.format(written.nports)}"
    written.comments = comments
    write_network(written, path, durable=False)
    read = read_network(path)
    assert_array_equal(read.f, written.f)
    assert_array_equal(read.s, written.s)


@given(
    networks(ports=[2]),
    st.sampled_from([(" ", "."), ("\t", ","), (";", ","), (",", "."), (" , ", "."), ("  ", ",")]),
    st.sampled_from(["\n", "\r\n", "\r", " ! note\n", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
)
def test_no_way_of_saving_changes_a_value(folder, written, marks, line_end, encoding):
    separator, decimal = marks
    lines = ["! é", "# Hz S RI R 50"]
    for f, s in zip(written.f, written.s, strict=True):
        cells = [f, *(part for value in s.T.flat for part in (value.real, value.imag))]
        lines.append(separator.join(f"{cell:.17E}".replace(".", decimal) for cell in cells))
    (folder / "a.s2p").write_bytes((line_end.join(lines) + line_end).encode(encoding))
    read = read_network(folder / "a.s2p")
    assert_array_equal(read.f, written.f)
    assert_array_equal(read.s, written.s)


def read_or_none(path):
    """Anything but a network, an InputError or a UserWarning fails the test."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            return read_network(path), caught
        except InputError as error:
            assert path.name in str(error)
            return None, caught


PIECES = [
    *'!#[],;"-.e \n\t\0\x1a\x85²٣',
    *("", "nan", "inf", "1e999", "0", "9" * 30, "DB", "MA", "Z", "H", "R", "GHz", "BEGIN", "END"),
    *("[Reference]", "[End]", "[Noise Data]", "[Number of Ports] 1", "[Matrix Format] Lower"),
    *("! Port Impedance 5", "SEG_LIST_BEGIN\nSEG 1 2 6\nSEG_LIST_END\n", "CITIFILE", "DATA S RI"),
]


@settings(max_examples=500)
@given(
    st.sampled_from(NAMES),
    st.lists(
        st.tuples(st.integers(0, 1500), st.integers(0, 30), st.sampled_from(PIECES)), max_size=3
    ),
)
def test_damage_never_crashes_or_gives_nan(folder, name, edits):
    write_network(DEVICE, folder / name, durable=False)
    text = (folder / name).read_text()
    for place, length, piece in edits:
        place %= len(text) + 1
        text = text[:place] + piece + text[place + length :]
    (folder / name).write_bytes(text.encode())
    read, _ = read_or_none(folder / name)
    assert read is None or (np.isfinite(read.s).all() and (np.diff(read.f) >= 0).all())


@given(st.sampled_from(NAMES), st.binary(max_size=200))
def test_arbitrary_bytes_never_crash(folder, name, data):
    (folder / name).write_bytes(data)
    read, caught = read_or_none(folder / name)
    assert read is None or caught or b"#" in data


@pytest.mark.parametrize("name", NAMES)
def test_a_cut_at_any_byte_never_changes_a_value_silently(folder, name):
    write_network(DEVICE, folder / name)
    data = (folder / name).read_bytes()
    for length in range(len(data)):
        (folder / name).write_bytes(data[:length])
        read, caught = read_or_none(folder / name)
        if read is not None and not caught:
            # Version 1 does not state its length, so a cut between points cannot be seen.
            points = len(read.f) if name == "a.s2p" else len(DEVICE.f)
            np.testing.assert_allclose(read.s, DEVICE.s[:points], rtol=1e-12, err_msg=str(length))
