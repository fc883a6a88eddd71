import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

from support.coded import refused, warned
from vnacal import InputError, read_network

pytestmark = pytest.mark.filterwarnings("error")

SEGMENT = "SEG_LIST_BEGIN\nSEG 1000000000 3000000000 3\nSEG_LIST_END\n"
VALUES = np.array([0.1 - 0.2j, 0.3 + 0.4j, -0.5 + 0.6j])


def package(*arrays, name="DATA", axis=SEGMENT):
    """The nth array is n times VALUES."""
    text = f"CITIFILE A.01.00\n#NA VERSION HP8510C.07.00\nNAME {name}\nVAR FREQ MAG 3\n"
    text += "".join(f"DATA {array} RI\n" for array in arrays) + axis
    for n in range(1, len(arrays) + 1):
        text += "BEGIN\n" + "".join(f"{v.real:.5E},{v.imag:.5E}\n" for v in n * VALUES) + "END\n"
    return text


ONE_PORT = package("S[1,1]")


@pytest.fixture
def read(tmp_path):
    def read(text, name="a.cti", **options):
        (tmp_path / name).write_bytes(text.encode())
        return read_network(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        ONE_PORT,
        package("S"),
        package("USER[1]"),
        package("S[1,1]", axis="VAR_LIST_BEGIN\n1e9\n\t 2E9\n3000000000\nVAR_LIST_END\n"),
        package("S[1,1]", axis="SEG_LIST_BEGIN\nSEG 1e9 1e9 1\nSEG 2e9 3e9 2\nSEG_LIST_END\n"),
        "\ufeff! note\n" + ONE_PORT.lower().replace("\n", " \r\n\r\n") + "\x1a",
        ONE_PORT.replace("E-01,", "E-01 ; ").replace(".", ","),
        ONE_PORT.replace("NAME", "COMMENT a b\nCONSTANT TIME 1999 2 26\nNAME"),
    ],
)
def test_one_trace(read, text):
    network = read(text, "DD_LOAD")  # an 8510's files have no extension
    assert_array_equal(network.f, [1e9, 2e9, 3e9])
    assert_array_equal(network.s[:, 0, 0], VALUES)


def test_arrays_are_placed_by_name(read):
    network = read(package("S[2,2]", "S[1,2]", "S[1,1]", "S[2,1]"))
    assert_allclose(network.s, VALUES[:, None, None] * [[3, 2], [4, 1]])


@pytest.mark.parametrize(
    ("form", "pair"), [("MAGANGLE", "0.1,90"), ("MA", "0.1,90"), ("DBANGLE", "-20,90")]
)
def test_polar_forms(read, form, pair):
    text = ONE_PORT.replace(" RI", f" {form}").split("\nBEGIN")[0]
    assert_allclose(read(f"{text}\nBEGIN\n{pair}\n{pair}\n{pair}\nEND").s, 0.1j, atol=1e-15)


def test_an_uncertainty_of_magnitudes_alone_is_left_out(read):
    text = ONE_PORT.replace(" RI\n", " RI\nDATA U[1,1] MAG\n") + "BEGIN\n.002\n.003\n.004\nEND\n"
    with warned("data-left-out", match=r"U\[1,1\].* left out"):
        assert_array_equal(read(text).s[:, 0, 0], VALUES)


def test_several_packages_need_a_choice(read):
    text = package("S", name="MEMORY", axis="") + ONE_PORT
    with refused("several-networks", match=r"2 packages .*'MEMORY'.* `package`"):
        read(text)
    assert_array_equal(read(text, package=2).s[:, 0, 0], VALUES)
    with pytest.raises(InputError, match="no package 3"):
        read(text, package=3)


def test_four_packages_of_one_parameter_each_are_a_two_port(read):
    parts = [package(name) for name in ("S[1,1]", "S[2,1]", "S[1,2]", "S[2,2]")]
    parts[1] = parts[1].replace("1.00000E-01,", "9,")
    assert_array_equal(read("".join(parts)).s[0].real, [[0.1, 0.1], [9, 0.1]])


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (["S[2,1]"], r"only S\[2,1\]"),
        (["S[2,2]"], r"S\[2,2\]"),
        (["S[1,1]", "U[1,1]"], r"U\[1,1\].* left out"),
    ],
)
def test_what_is_not_as_it_seems_is_warned_of(read, arrays, message):
    with pytest.warns(UserWarning, match=message):
        assert_array_equal(read(package(*arrays)).s[:, 0, 0], VALUES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (package("S", name="MEMORY", axis=""), "no frequencies"),
        (package("E[1]", "E[2]", "E[3]", name="CAL_SET"), "is a cal set"),
        (package("S[1,1]", "S[2,1]"), r"lacks S\[1,2\], S\[2,2\]"),
        (package("S[1,1]", "S[1,1]"), "line 15: a second array"),
        (package("Y[1,1]"), "no S-parameters"),
        (ONE_PORT.removesuffix("END\n"), "line 9: BEGIN has no END"),
        (ONE_PORT.split("\nBEGIN")[0], "cut short"),
        (ONE_PORT.replace("3.00000E-01,4.00000E-01\n", ""), "line 9: 2 points follow"),
        (ONE_PORT.replace("\nEND", "\n1,2\nEND"), "line 13: END is expected"),
        (ONE_PORT.replace("3.00000E-01,", "3,0,"), "line 11: .* not a pair"),
        (ONE_PORT.replace("3.00000E-01,", "nan,"), "line 11: a value is NaN"),
        (ONE_PORT.replace("0 3\n", "0 2\n"), "line 6: 2 points follow"),
        (ONE_PORT.replace("VAR FREQ", "VAR TIME"), "line 4: a sweep over 'TIME'"),
        (ONE_PORT.replace("DATA S", "VAR Vg MAG 2\nDATA S"), "line 5: a sweep over 'Vg'"),
        (ONE_PORT.replace(" RI", " MAG"), "line 5: the format 'MAG'"),
        ("# GHz S RI\n1 0 0\n", "does not begin with CITIFILE"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=rf"a\.cti.*{message}"):
        read(text)


def test_a_cal_set_converts_to_csv_and_citifile(cli, tmp_path):
    (tmp_path / "CS_1").write_text(package("E[1]", "E[2]", "E[3]", name="CAL_SET"))
    assert cli("convert", "CS_1", "--out", "set.cti").exit_code == 0
    assert "#NA VERSION HP8510C.07.00" in (tmp_path / "set.cti").read_text()
    assert cli("convert", "set.cti", "--out", "set.csv").exit_code == 0
    table = np.genfromtxt("set.csv", delimiter=",", names=True)
    assert_array_equal(table["frequency_hz"], [1e9, 2e9, 3e9])
    assert_allclose(table["e3_re"] + 1j * table["e3_im"], 3 * VALUES)
    refused = cli("convert", "CS_1", "--out", "set.s1p")
    assert (refused.exit_code, "cal set" in refused.stderr) == (2, True)


def test_convert_takes_a_package_out(cli, tmp_path):
    (tmp_path / "all.cti").write_text(package("S[1,1]").replace("1.00000E-01,", "9,") + ONE_PORT)
    assert cli("convert", "all.cti", "--package", 2, "--out", "a.s1p").exit_code == 0
    assert_array_equal(read_network("a.s1p").s[:, 0, 0], VALUES)


def test_real_files(real_data, cli):
    folder = real_data / "formats"
    (theirs,) = skrf.io.Citi(str(folder / "ads_momentum.cti")).networks
    ours = read_network(folder / "ads_momentum.cti")
    assert_array_equal(ours.s, theirs.s)
    assert_array_equal(ours.f, theirs.f)

    data = read_network(folder / "hp8510_data.cti")
    assert_allclose(data.f, np.linspace(1e9, 4e9, 10))
    assert data.s[0, 0, 0] == 0.86303e-1 - 8.98651e-1j

    with pytest.raises(InputError, match="no frequencies"):
        read_network(folder / "hp8510_memory.cti")

    assert cli("convert", folder / "hp8510_cal_set.cti", "--out", "set.csv").exit_code == 0
    table = np.loadtxt("set.csv", delimiter=",", skiprows=1)
    assert_array_equal(table[:, 0], [1e9, 2e9, 2.5e9, 3e9])
    assert table[-1, -2:].tolist() == [4.84252e-1, -8.07098e-1]
