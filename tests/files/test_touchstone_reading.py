import codecs
import pickle
import re
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support.coded import warned
from support.file_samples import read_with_skrf
from vnacal import InputError, read_network
from vnacal.files.noise import noise_of

pytestmark = pytest.mark.filterwarnings("error")

OPTIONS = "# GHz S RI R 50\n"
ROWS = (
    "1.5 0.11 -0.12 0.21 0.22 -0.31 0.32 0.41 0.42\n"
    "2.5 -0.13 0.14 0.23 0.24 -0.33 0.34 0.43 0.44\n"
    "4.1 0.15 -0.16 0.25 0.26 -0.35 0.36 0.45 0.46\n"
)
CLEAN = "! Mesuré à 25 °C\n" + OPTIONS + ROWS
F = [1.5e9, 2.5e9, 4.1e9]
S = np.array(
    [
        [[0.11 - 0.12j, -0.31 + 0.32j], [0.21 + 0.22j, 0.41 + 0.42j]],
        [[-0.13 + 0.14j, -0.33 + 0.34j], [0.23 + 0.24j, 0.43 + 0.44j]],
        [[0.15 - 0.16j, -0.35 + 0.36j], [0.25 + 0.26j, 0.45 + 0.46j]],
    ]
)
V2 = f"[Version] 2.0\n{OPTIONS}[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
LINES = ROWS.splitlines(keepends=True)


@pytest.fixture
def read(tmp_path):
    def read(content, name="dut.s2p"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_network(path)

    return read


SAVED = {
    "clean": CLEAN,
    "UTF-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "mark before the option line": codecs.BOM_UTF8 + (OPTIONS + ROWS).encode(),
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("cp1252", "cp850", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "Shift JIS": ("! 測定…\n" + OPTIONS + ROWS).encode("shift_jis"),
    "byte 85 in a comment": b"! wait\x85 1 2 3\n" + (OPTIONS + ROWS).encode(),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "Ctrl-Z": CLEAN + "\x1a\x1a",
    "no final line end": CLEAN.rstrip(),
    "blank lines": CLEAN.replace("\n", "\n \n"),
    "indented option line": "  " + OPTIONS + ROWS,
    "terse option line": "#ghz ri\n" + ROWS,
    "options in any order": "# S R 50 RI GHz ! note\n" + ROWS,
    "R50 ohm": "# GHz S RI R50ohm\n" + ROWS,
    "every cell quoted": OPTIONS + re.sub(r"\S+", r'"\g<0>"', ROWS).replace(" ", ","),
    "complex R": "# GHz S RI R (50+0j)\n" + ROWS,
    "# comments": "# made by a program\n#\n# [S] in GHz format\n"
    + OPTIONS
    + "#\n"
    + ROWS
    + "# end",
    "comments after numbers": OPTIONS + ROWS.replace("\n", " ! ok, 1,5\n"),
    "decimal commas": "# GHz S RI R 50,0\n" + ROWS.replace(".", ","),
    "tabs and decimal commas": OPTIONS + ROWS.replace(".", ",").replace(" ", "\t"),
    "semicolons": "#;GHz;S;RI;R;50;;;\n" + ROWS.replace(".", ",").replace(" ", ";") + ";;;;\n",
    "commas between": '"! a, b",,,\n# GHz S RI R 50,,,\n' + ROWS.replace(" ", ","),
    "commas and blanks between": OPTIONS + ROWS.replace(" ", ", "),
    "quoted cells": OPTIONS + re.sub(r"(\S+)\.(\S+)", r'"\1,\2"', ROWS).replace(" ", ","),
    "typographic minus and blank": OPTIONS + ROWS.replace("-", "\u2212").replace(" ", "\xa0"),
    "Fortran exponents": OPTIONS + ROWS.replace("0.11", "1.1D-01"),
    "title and bare heading": "Wafer 7\n" + OPTIONS + "freq S11 S21 S12 S22\n" + ROWS,
    "wrapped points": OPTIONS + ROWS.replace(" -0.3", "\n  -0.3"),
    "downward sweep": OPTIONS + "".join(reversed(LINES)),
    "two bands joined": OPTIONS + LINES[0] + "\ufeff! next\n" + OPTIONS + LINES[1] + LINES[2],
    "version 2": V2 + "[Number of Frequencies] 3\n[Network Data]\n" + ROWS + "[End]\n",
    "information": V2 + "[Begin Information]\n1 2\n[Lab] 3\n[End Information]\n" + ROWS,
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, content):
    network = read(content)
    assert_array_equal(network.f, F)
    assert_array_equal(network.s, S)
    assert_array_equal(network.z0, 50)


@pytest.mark.parametrize("name", ["DUT.S2P", "dut.s2p.txt", "die 1.5.s2p"])
def test_names(read, name):
    assert_array_equal(read(CLEAN, name).s, S)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_comments_are_kept(read, encoding):
    assert read(CLEAN.encode(encoding)).comments == "Mesuré à 25 °C"


@pytest.mark.parametrize(("unit", "hz"), [("Hz", 1), ("KHZ", 1e3), ("mhz", 1e6), ("GHz", 1e9)])
@pytest.mark.parametrize(("form", "pair"), [("RI", "0 -.1"), ("MA", ".1 -90"), ("DB", "-20 270")])
def test_units_and_forms(read, unit, hz, form, pair):
    network = read(f"  # {unit} S {form} R 50\n0 {pair}\n2 {pair}\n", "a.s1p")
    assert_array_equal(network.f, [0, 2 * hz])
    assert_allclose(network.s, -0.1j, atol=1e-15)


def test_minus_infinite_db_is_zero(read):
    assert read("# GHz S DB\n1 -inf 0\n", "a.s1p").s[0, 0, 0] == 0


@pytest.mark.parametrize(
    ("head", "z0"),
    [
        ("# GHz S RI R 1\n", [1, 1]),
        ("# GHz S RI R 50 75\n", [50, 75]),
        (V2 + "[Reference] 50\n 25.0 ! port 2\n[Network Data]\n", [50, 25]),
    ],
)
def test_the_impedance_is_a_label_and_changes_no_value(read, head, z0):
    network = read(head + LINES[0] + LINES[1])  # as many points as ports
    assert_array_equal(network.s, S[:2])
    assert_array_equal(network.z0, [z0, z0])


def test_port_impedance_comments(read, tmp_path):
    comments = "! Gamma ! 0 1 0 2\n! Port Impedance{} -1\n! 52 0\n"
    network = read(OPTIONS + "".join(row + comments.format(n + 40) for n, row in enumerate(LINES)))
    assert_array_equal(network.z0, [[40 - 1j, 52], [41 - 1j, 52], [42 - 1j, 52]])
    assert network.s_def == "traveling"


@pytest.mark.parametrize("version2", [False, True])
@pytest.mark.parametrize("parameter", "zyhg")
def test_other_parameters_become_s(read, parameter, version2):
    # A tee of 20, 30 and 10 ohm. Version 1 holds values divided by the reference.
    z = np.array([[50.0, 30], [30, 40]])
    scaled = z if version2 else z / 50
    h = np.array([[np.linalg.det(scaled), scaled[0, 1]], [-scaled[1, 0], 1]]) / scaled[1, 1]
    matrix = {"z": scaled, "y": np.linalg.inv(scaled), "h": h, "g": np.linalg.inv(h)}[parameter]
    head = (V2 if version2 else OPTIONS).replace(" S ", f" {parameter} ")
    network = read(head + "1 " + " ".join(f"{value} 0" for value in matrix.T.flat) + "\n")
    expected = (z - 50 * np.eye(2)) @ np.linalg.inv(z + 50 * np.eye(2))
    assert_allclose(network.s[0], expected, atol=1e-12)


@pytest.mark.parametrize("matrix", ["Lower", "Upper"])
def test_half_matrices(read, matrix):
    network = read(f"{V2}[Matrix Format] {matrix}\n[Network Data]\n1 .1 0 .2 0 .3 0\n", "a.ts")
    assert_array_equal(network.s[0], [[0.1, 0.2], [0.2, 0.3]])


def test_three_ports_go_row_by_row(read):
    network = read(OPTIONS + "1 1 0 2 0 3 0\n4 0 5 0 6 0\n7 0 8 0 9 0\n", "a.s3p")
    assert_array_equal(network.s[0], [[1, 2, 3], [4, 5, 6], [7, 8, 9]])


HEADING = "! freq S11 S12 S21 S22\n"


def test_a_stated_order_settles_a_heading(read):
    swapped = read("[Two-Port Data Order] 12_21\n" + OPTIONS + HEADING + ROWS)
    assert_array_equal(swapped.s, S.transpose(0, 2, 1))


def test_a_heading_does_not_matter_for_a_reciprocal_device(read):
    assert read(OPTIONS + HEADING + "1 0 0 .5 .1 .5 .1 0 0\n").s[0, 1, 0] == 0.5 + 0.1j


@pytest.mark.parametrize(
    "content",
    [
        CLEAN + "! noise\n1.5 0.7 0.64 69 0.38\n9 2.7 0.46 -33 0.4\n",
        CLEAN + "4.1 0.7 0.64 69 0.38\n",
        V2 + ROWS + "[Noise Data]\n9 0.7 0.64 69 19\n[End]\n",
    ],
)
def test_noise_blocks(read, content):
    network = read(content)
    assert_array_equal(network.s, S)
    assert noise_of(network).parameters()[2][0] == pytest.approx(19)


def test_extra_columns_of_a_one_port(read):
    with warned("data-left-out", match="line 3: 9 columns"):
        assert_array_equal(read(CLEAN, "a.s1p").s[:, 0, 0], S[:, 0, 0])


def test_repeated_frequencies_are_all_kept(read):
    with warned("frequency-repeated", match="line 4: 1500000000 Hz is repeated"):
        assert_array_equal(read(CLEAN.replace("2.5 ", "1.5 ")).s, S)


@pytest.mark.parametrize(
    ("rows", "taken", "value"),
    [
        ("1 0.5 90\n2 0.4 80\n", "GHz S MA", 0.5j),
        ("1 -20 90\n2 -21 80\n", "GHz S DB", 0.1j),
        ("1 -0.5 0.1\n2 0.4 0.3\n", "GHz S RI", -0.5 + 0.1j),
        ("1e9 0.5 90\n20e9 0.4 80\n", "Hz S MA", 0.5j),
    ],
)
def test_without_an_option_line_the_reading_is_announced(read, rows, taken, value):
    with warned("format-assumed", match=f"no option line; read as '# {taken}'"):
        network = read(rows, "a.s1p")
    assert network.f[0] == 1e9
    assert network.s[0, 0, 0] == pytest.approx(value)


FIXED_WIDTH = OPTIONS + re.sub(r"\S+", lambda cell: f"{float(cell[0]):.6E}", ROWS)
REFUSED = {
    "empty": ("", "no Touchstone data"),
    "only a header": (OPTIONS, "no Touchstone data"),
    "a web page": ("<html>\n<p>404 not found</p>\n</html>\n", "no Touchstone data"),
    "sweep twice": (CLEAN + ROWS, "line 6: the frequency falls"),
    "joined in another form": (CLEAN + "# MHz S DB R 50\n9" + ROWS, "line 6: the option line"),
    "mistyped option line": ("# GHz S RJ R 50\n" + ROWS, "line 1: .* not a valid option line"),
    "mistyped unit": ("# GHs S RI R 50\n" + ROWS, "line 1: .* not a valid option line"),
    "option line without #": ("MHz S RI R 50\n" + ROWS, "line 1: .* not a valid option line"),
    "zero impedance": ("# GHz S RI R 0\n" + ROWS, "line 1: .* not a valid option line"),
    "RI labelled MA": ("# GHz S MA R 50\n" + ROWS, "line 2: a negative magnitude"),
    "RI or MA": ("1 .5 .1 .5 .1 .5 .1 .5 .1\n", "line 1: .* RI, MA or DB"),
    "MHz or kHz": ("18000 .5 40 .5 40 .5 40 .5 40\n", "line 1: .* unit of frequency"),
    "cut to five numbers": (CLEAN + "5 0.1 0.2 0.3 0.4", "line 6: 5 numbers.* cut short"),
    "cut in the last number": (FIXED_WIDTH[:-5], "line 4: .* cut short"),
    "cut in the exponent": (FIXED_WIDTH[:-2], "line 4: .* cut short"),
    "a missing number": (CLEAN.replace("0.23 ", ""), "line 4: 8 numbers"),
    "a missing pair": (CLEAN.replace("0.23 0.24 ", ""), "line 4: 7 numbers"),
    "an empty cell": (OPTIONS + ROWS.replace(" ", ";").replace("0.23", ""), "line 3: '' is not"),
    "one-port data": (OPTIONS + "1 .1 .2\n2 .1 .2\n3 .1 .2\n", "line 2: 3 numbers"),
    "data after noise": (
        CLEAN + "1 .7 .6 69 .3\n9" + LINES[0],
        "line 7: 9 numbers among the noise",
    ),
    "NaN": (CLEAN.replace("0.23", "NaN"), "line 4: a value is NaN"),
    "overflow": (CLEAN.replace("0.23", "1e999"), "line 4: a value is NaN or infinite"),
    "NaN frequency": (CLEAN.replace("1.5 ", "nan "), "line 3: nan Hz"),
    "negative frequency": (CLEAN.replace("1.5 ", "-1.5 "), "line 3: -1.5e"),
    "a letter": (CLEAN.replace("1.5 ", "l.5 "), "line 3: 'l.5' is not a number"),
    "a letter among commas": (OPTIONS + "l" + ROWS.replace(" ", ","), "line 2: 'l1.5' is not"),
    "spreadsheet error first": (CLEAN.replace("1.5 ", "#VALUE! "), "line 3: '#VALUE!'"),
    "spreadsheet error later": (CLEAN.replace("2.5 ", "#N/A "), "line 4: '#N/A'"),
    "digits grouped by blanks": (OPTIONS + "1 000,5\t0,1\t0,2\n", "line 2: .* blanks"),
    "an underscore": (CLEAN.replace("0.23", "0_23"), "line 4: '0_23' is not a number"),
    "grouped digits": (
        "# MHz S RI\n" + ROWS.replace("1.5 ", "1,500 "),
        "line 2: .* points and commas",
    ),
    "S12 first in the heading": (OPTIONS + HEADING + ROWS, "line 2: the heading lists S11 S12"),
    "wrong count": (V2 + "[Number of Frequencies] 4\n" + ROWS, "3 points, but .* says 4"),
    "too few references": (V2 + "[Reference] 50\n[Network Data]\n" + ROWS, r"\[Reference\] must"),
    "data after the end": (V2 + LINES[0] + "[End]\n" + LINES[1], "line 7: .* after"),
    "mixed modes": (V2 + "[Mixed-Mode Order] D1,2 C1,2\n" + ROWS, "line 5: mixed-mode"),
    "a later version": (V2.replace("2.0", "3.0") + ROWS, "line 1: Touchstone version"),
    "zeros after a crash": (CLEAN[:-2] + "\0" * 99, "line 5: a zero byte"),
    "half a UTF-16 letter": (CLEAN.encode("utf-16")[:-1], "cut short"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_what_is_ambiguous_or_damaged_is_refused(read, content, message):
    with pytest.raises(InputError, match=rf"dut\.s2p.*{message}"):
        read(content)


def test_a_short_last_number_among_uneven_ones_is_warned_of(read):
    with warned("file-cut-short", match="line 5: .* may be cut short"):
        read(CLEAN[:-2])


def test_a_lost_exponent_is_warned_of(read):
    with warned("file-cut-short", match="line 4: .* may be cut short"):
        read(OPTIONS + "1 0 0.01234\n2 0 0.001234\n3 0 1.234567", "a.s1p")


def test_a_pickle_is_never_run(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    for protocol in (0, 4):
        with pytest.raises(InputError):
            read(pickle.dumps(Trap(), protocol))
    assert not (tmp_path / "ran").exists()


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*none\.s2p"):
        read_network(tmp_path / "none.s2p")
    with pytest.raises(InputError, match="is a folder"):
        read_network(tmp_path)


def test_real_files_agree_with_scikit_rf(real_data):
    paths = [p for p in real_data.glob("*/*") if p.suffix.lower() in (".s1p", ".s2p", ".ts")]
    assert len(paths) > 30
    for path in paths:
        if path.stem not in ("hash_comments", "no_option_line"):
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                ours, theirs = read_network(path), read_with_skrf(path)
            assert_allclose(ours.f, theirs.f, rtol=1e-15)
            assert_allclose(ours.s, theirs.s, rtol=1e-14)
            assert_array_equal(ours.z0, theirs.z0)


def test_hash_comments(real_data):
    path = real_data / "formats" / "hash_comments.s2p"
    network, columns = read_network(path), np.loadtxt(path, comments=("#", "!"))
    assert_allclose(network.f, columns[:, 0] * 1e9)
    assert_allclose(network.s_db.reshape(-1, 4), columns[:, 1::2], atol=1e-9)


def test_no_option_line_holds_real_and_imaginary_parts(real_data):
    with warned("format-assumed", match="read as '# GHz S RI'"):
        network = read_network(real_data / "formats" / "no_option_line.s2p")
    assert network.f[[0, -1]].tolist() == [82.5e9, 84.5e9]
    assert np.ptp(network.s_db[:, 1, 0]) < 3  # it is a thru


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# GHz S RI R\n" + ROWS, "line 1: .* taken to be 50 ohm"),
        (OPTIONS + "# MHz S MA R 75\n" + ROWS, "line 2: a second option line .* the first holds"),
    ],
)
def test_a_doubtful_option_line_is_read_with_a_warning(read, content, message):
    with pytest.warns(UserWarning, match=message):
        network = read(content)
    assert_array_equal(network.f, F)
    assert_array_equal(network.s, S)
    assert_array_equal(network.z0, 50)


def test_the_short_spelling_of_the_two_port_order(read):
    assert_array_equal(read(f"[Two-Port Order] 12_21\n{CLEAN}").s, S.transpose(0, 2, 1))


def test_port_impedances_as_a_matrix(read):
    text = OPTIONS + ROWS.replace("\n", "\n! Port Impedance 48 1 0 0\n! 0 0 52 0\n")
    assert_array_equal(read(text).z0, [[48 + 1j, 52]] * 3)
    with warned("format-assumed"):
        read(text.replace("! 0 0", "! 3 0"))
