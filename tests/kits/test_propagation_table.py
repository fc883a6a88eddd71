import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from vnacal.errors import InputError
from vnacal.files.propagation import read_propagation, write_propagation

TABLE = """\
# vnacal propagation table format 1
frequency_ghz,alpha_np_per_m,beta_rad_per_m
0.045,-0.002,2.125
10,7.375,471.5
40,17.25,1886
"""
F, GAMMA = [45e6, 10e9, 40e9], [-0.002 + 2.125j, 7.375 + 471.5j, 17.25 + 1886j]
TITLE, HEADER, *ROWS = TABLE.splitlines()

SAVED = {
    "clean": TABLE,
    "semicolons and decimal commas": TABLE.replace(",", ";").replace(".", ","),
    "tabs": TABLE.replace(",", "\t"),
    "quoted": re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', TABLE),
    "padded": TABLE.replace("\n", ",,\r\n") + ",,,,\r\n",
    "scientific": TABLE.replace("1886", "1.886E+03"),
    "grouped": TABLE.replace("1886", '"1,886.00"'),
    "sorted downwards": "\n".join([TITLE, HEADER, *reversed(ROWS)]),
    "no last line end": TABLE.rstrip(),
    "columns moved and added": "\n".join(
        ",".join(["note", *reversed(line.split(","))]) for line in (HEADER.upper(), *ROWS)
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", SAVED)
def test_as_a_spreadsheet_saves_it(tmp_path, form, encoding):
    (tmp_path / "g.csv").write_bytes(SAVED[form].encode(encoding))
    f, gamma = read_propagation(tmp_path / "g.csv")
    assert_allclose(f, F, rtol=1e-15)
    assert_array_equal(gamma, GAMMA)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("format 1", "format 2"), "newer vnacal"),
        (TABLE.replace("_ghz", "_hz"), "not a propagation table"),
        (HEADER, "no rows"),
        pytest.param(TABLE + "\n" * 1_100_000, "limit of 1,000,001 rows", id="long"),
        pytest.param(TABLE + "," * 20_000, "line 6: longer than", id="wide"),
        (TABLE.replace("7.375", "7,375"), "line 4: 4 cells"),
        (TABLE.replace("7.375", "#DIV/0!"), "line 4: '#DIV/0!' is not a number"),
        (TABLE.replace("\n10,", "\n#REF!,"), "line 4: '#REF!' is not a number"),
        (TABLE.replace("7.375", "nan"), "line 4: 'nan' is not a number"),
        (TABLE.replace("1886", '"1,886"'), "line 5: .*two ways"),
        (TABLE.replace("\n40,", "\n10,"), "line 5: .*repeated"),
        (TABLE.replace("\n40,", "\n4e10,"), "line 5: .*out of range"),
        (TABLE[:-2], "line 5: .*middle of a number"),
        (f"{HEADER}\n10,0.007,0.47\n", "rad/m"),
    ],
)
def test_faults(tmp_path, text, message):
    (tmp_path / "g.csv").write_text(text)
    with pytest.raises(InputError, match=rf"g\.csv.*{message}"):
        read_propagation(tmp_path / "g.csv")


def test_nan_is_never_written(tmp_path):
    with pytest.raises(InputError, match="finite"):
        write_propagation(tmp_path / "g.csv", [1e9], [np.nan])
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "g.csv"


@given(st.sets(st.integers(10**3, 10**12), min_size=1), st.floats(-1, 1e3), st.floats(1, 4))
def test_what_is_written_reads_back(path, frequencies, alpha, index):
    f = np.array(sorted(frequencies), dtype=float)
    gamma = alpha + 2j * np.pi * f * index / 3e8
    write_propagation(path, f, gamma)
    read_f, read_gamma = read_propagation(path)
    assert_allclose(read_f, f, rtol=1e-15)
    assert_array_equal(read_gamma, gamma)


@given(st.integers(0, len(TABLE)), st.integers(0, 5), st.text('0123456789.,;e-"#\n\t ', max_size=5))
def test_a_mangled_table_is_usable_or_refused_by_name(path, place, cut, piece):
    path.write_text(TABLE[:place] + piece + TABLE[place + cut :])
    try:
        f, gamma = read_propagation(path)
    except InputError as error:
        assert "g.csv" in str(error)
    else:
        assert np.isfinite(gamma).all() and (np.diff(f) > 0).all()
