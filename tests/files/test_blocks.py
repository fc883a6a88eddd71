"""MDM, MDIF and CSV: reading, and writing back."""

import re
import warnings

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from support.coded import warned
from support.synthetic import network
from vnacal import InputError, read_network, read_networks, write_network, write_networks
from vnacal.files.blocks import Block, Blocks
from vnacal.findings import ignore

pytestmark = pytest.mark.filterwarnings("error")

F = [1e9, 2e9]
S = np.array([[[0.3 - 0.4j, 0.01], [2, 0.1]], [[0.5j, 0.02], [-2j, 0.2]]])
BY_ROW = ["0.3 -0.4 0.01 0 2 0 0.1 0", "0 0.5 0.02 0 0 -2 0.2 0"]
BY_COLUMN = ["0.3 -0.4 2 0 0.01 0 0.1 0", "0 0.5 0 -2 0.02 0 0.2 0"]
ENTRIES = ("1,1", "1,2", "2,1", "2,2")

MDM_HEADER = """! VERSION = 6.00
! die 7
BEGIN_HEADER
 ICCAP_INPUTS
  vg   V G GROUND SMU1 0.01 LIST 2 2 0.5 0.75
  freq F LIN 1 1e9 2e9 2 1e9
 ICCAP_OUTPUTS
  id   I D GROUND SMU2 M
  S    S G D GROUND NWA M
 ICCAP_VALUES
  WAFER "02"
END_HEADER
"""
MDM_BLOCK = f"""
BEGIN_DB
 ICCAP_VAR vg 0.5

 #freq id {" ".join(f"R:S({entry}) I:S({entry})" for entry in ENTRIES)}
  1e+009 0.002 {BY_ROW[0]}
  2e+009 0.002 {BY_ROW[1]}
END_DB
"""
MDM = MDM_HEADER + MDM_BLOCK + MDM_BLOCK.replace("vg 0.5", "vg 0.75")
HALVES = "% F n11x n11y n21x n21y n12x n12y n22x n22y\n"
ACDATA = f"BEGIN ACDATA\n# GHz S RI R 50\n{HALVES}1 {BY_COLUMN[0]}\n2 {BY_COLUMN[1]}\nEND\n"
NOISE = "BEGIN NDATA\n# GHz S MA R 50\n% F nfmin n11x n11y rn\n1 0.7 0.6 20 0.4\nEND\n"
GENERAL = f"""BEGIN Sweep1.SP1.SP
% freq(real) S[1,1](complex) S[1,2](complex) S[2,1](complex)
% S[2,2](complex) PortZ[1](complex) PortZ[2](complex)
  1000000000 {BY_ROW[0]}
     50 0 50 0

  2000000000 {BY_ROW[1]}
     50 0 50 0
END
"""
PNA = f"""!CSV A.01.01
!Keysight Technologies,N5222B,MY0,A.13.95
!Source: Standard

BEGIN CH1_DATA
Freq(Hz),{",".join(f"S{ij}(REAL),S{ij}(IMAG)" for ij in (11, 21, 12, 22))}
1000000000,{BY_COLUMN[0].replace(" ", ",")}
2000000000,{BY_COLUMN[1].replace(" ", ",")}
END
"""


@pytest.fixture
def saved(tmp_path):
    def saved(text, name):
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return saved


SAME_NETWORK = {
    "acdata.mdf": ACDATA,
    "renamed.txt": "! note\nVAR vg(1) = 0.5\n" + ACDATA,
    "lower case.mdif": "REM note\n" + ACDATA.lower().replace("\n", "\r\n"),
    "ads options.mdf": ACDATA.replace("# GHz S RI R 50", "# AC ( GHZ S RI R 50 FC 1 0 )"),
    "no headings.mdf": ACDATA.replace(HALVES, ""),
    "whole names.mdf": ACDATA.replace(HALVES, "% Freq S11 S21 S12 S22\n"),
    "wrapped.mdf": ACDATA.replace(" n12x", "\n\tn12x").replace(" 0.0", "\n\t0.0"),
    "decimal commas.mdf": ACDATA.replace(".", ","),
    "with noise.mdf": ACDATA + NOISE,
    "general.mdf": GENERAL,
    "one block.mdm": MDM_HEADER.replace("LIST 2 2 0.5 0.75", "CON 0.5") + MDM_BLOCK,
    "a unit in the heading.mdf": GENERAL.replace("(real)", "(GHz)").replace("000000000", ""),
    "pna.csv": PNA,
    "pna.txt": PNA,
    "spreadsheet.csv": PNA.replace(",", ";").replace(".", ",").replace("DATA", "DATA;;;"),
    "quoted.csv": re.sub(r"[^,\n]+", r'"\g<0>"', PNA),
    "with notes.csv": PNA.replace("Freq", "note,Freq")
    .replace("\n1", "\nas seen,1")
    .replace("\n2", "\n,2"),
    "displayed.csv": PNA.replace("(REAL)", " Real(U)").replace("(IMAG)", " Imag(U)"),
}


@pytest.mark.parametrize("name", SAME_NETWORK)
def test_one_network_in_many_forms(saved, name):
    read = read_network(saved(SAME_NETWORK[name], name))
    assert_array_equal(read.f, F)
    assert_array_equal(read.s, S)
    assert_array_equal(read.z0, 50)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "BEGIN CH1_DATA\nFreq(GHz),S11(DB),S11(DEG)\n4.1,-20,90\nEND\n"),
        ("a.csv", "BEGIN CH1_DATA\nFreq(MHz),S11(DEG),S11(MAG)\n4100,90,0.1\nEND\n"),
        ("a.csv", "BEGIN CH1_DATA\nFreq(Hz),S11 Log Mag(dB),S11 Phase(°)\n41e8,-20,90\nEND\n"),
        ("a.mdf", "BEGIN ACDATA\n# MHz S DB R 50\n% F N11X N11Y\n4100 -20 90\nEND"),
        ("a.mdf", f"BEGIN Z\n% freq(real) Z[1,1](complex)\n41e8 {4950 / 101} {1000 / 101}\nEND"),
    ],
)
def test_units_and_forms(saved, name, text):
    read = read_network(saved(text, name))
    assert (read.f[0], read.s[0, 0, 0]) == (4.1e9, pytest.approx(0.1j))


def test_a_pnas_channels_and_ratios(saved):
    ratios = 'BEGIN CH3_DATA\nFreq(Hz),"a2/b2,1"(REAL),"a2/b2,1"(IMAG)\n1e9,0.1,0.2\nEND\n'
    with warned("ports-renumbered", match="only trace, 'a2/b2,1', is read as a one-port"):
        (first, device), (second, term) = read_networks(saved(PNA + ratios, "a.csv")).networks()
    assert (first, second) == ({"channel": 1}, {"channel": 3})
    assert (device.nports, term.s[0, 0, 0]) == (2, 0.1 + 0.2j)


def doubled(each):
    return network(each.f, 2 * each.s)


def test_a_bias_sweep_at_one_frequency_is_a_network_a_row(saved):
    block = MDM_BLOCK.replace("vg 0.5", "freq 3e+010").replace("#freq", "#vg").replace("e+009", "")
    header = MDM_HEADER.replace("LIN 1 1e9 2e9 2 1e9", "CON 3e10")
    content = read_networks(saved(header + block, "a.mdm"))
    found = [(v, n.f.tolist(), n.s[0, 1, 0]) for v, n in content.map(doubled).networks()]
    assert found == [({"vg": 1, "id": 0.002}, [3e10], 4), ({"vg": 2, "id": 0.002}, [3e10], -4j)]


def test_a_downward_sweep_keeps_its_order_in_the_file(saved):
    lines = ACDATA.splitlines()
    content = read_networks(saved("\n".join([*lines[:3], lines[4], lines[3], "END"]), "a.mdf"))
    assert_array_equal(content.network().s, S)
    assert_array_equal(content.map(doubled).blocks[0].columns["S"], 2 * S[::-1])


def test_a_function_may_not_move_the_rows(saved):
    with pytest.raises(InputError, match=r"at vg = 0\.5: the function changed the frequencies"):
        read_networks(saved(MDM, "a.mdm")).map(lambda n: n[:1])


REFUSED = {
    "several.mdm": (MDM, "holds 2 networks, but one is needed.*`package`"),
    "cut.mdm": (MDM[:-20], "line 27: 5 numbers"),
    "no end.mdm": (MDM.removesuffix("END_DB\n"), "line 22: BEGIN_DB has no END_DB"),
    "only a header.mdm": (MDM_HEADER, "no data after its header"),
    "half a pair.mdm": (MDM.replace("I:S(2,2)", "ig"), r"'I:S\(2,2\)' is missing"),
    "another array.mdm": (MDM.replace(":S(", ":S_raw("), "no array named 'S'; it has 'S_raw'"),
    "nan.mdm": (SAME_NETWORK["one block.mdm"].replace("-0.4", "-1.#IND"), "NaN .* 1000000000 Hz"),
    "no units.mdf": (ACDATA.replace("# GHz S RI R 50\n", ""), "does not state its units"),
    "mistyped.mdf": (ACDATA.replace(" RI ", " RJ "), "line 2: .* not an option line"),
    "impedances.mdf": (ACDATA.replace(" S ", " Z "), "not an option line of S-parameters"),
    "mixer.mdf": (ACDATA.replace("GHz S RI R 50", "AC (GHz S RI R 50 FC 1 2)"), "not an option"),
    "a missing number.mdf": (ACDATA.replace("-0.4 ", ""), "line 4: 8 numbers"),
    "one-port rows.mdf": (ACDATA.split("\n1 ")[0] + "\n1 0 0\n2 0 0\n3 0 0\nEND", "line 4: 6 num"),
    "a later one missing.mdf": (GENERAL.replace("0.02 ", ""), "line 7: 8 numbers"),
    "no end.mdf": (ACDATA.replace("END\n", "") + ACDATA, "line 1: BEGIN has no END"),
    "cut.mdf": (ACDATA + "VAR vg = 2\n", "cut short"),
    "falling.mdf": (ACDATA.replace("END", f"1.5 {BY_ROW[0]}\nEND"), "line 6: the frequency falls"),
    "no phase.csv": (
        "BEGIN CH1_DATA\nFreq(Hz),S21 Log Mag(dB)\n1e9,-3\nEND\n",
        "phase is not known",
    ),
    "partial.csv": (PNA.replace("S12", "A").replace("S22", "B"), "not a whole network"),
    "time.csv": (PNA.replace("Freq(Hz)", "Time(s)"), "line 6: .* only sweeps over frequency"),
    "cut.csv": (PNA.removesuffix("END\n"), "cut short"),
    "twice.csv": (PNA.replace("S12", "S21"), "two columns are named"),
    "a table.csv": ("die,gain\n1,2\n", "no headings with frequency_hz"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(saved, name):
    text, message = REFUSED[name]
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_network(saved(text, name))


def test_missing_blocks_are_noticed(saved):
    with warned("file-cut-short", match="announces 4 rows in all, but it holds 2"):
        read_networks(saved(MDM_HEADER + MDM_BLOCK, "a.mdm"))


def test_noise_and_variables_go_back_as_they_came(saved, tmp_path):
    variables = 'VAR w = 0.4mm\nVAR wafer = "02"\nVAR vg = -1\n'
    write_networks(read_networks(saved(variables + ACDATA + NOISE, "a.mdf")), tmp_path / "b.mdf")
    text = (tmp_path / "b.mdf").read_text()
    assert "# Hz S MA R 50\n% F nfmin n11x n11y rn\n1000000000.0 0.7 0.6 20.0 0.4\n" in text
    assert text.startswith(variables) and text.count("VAR") == 3


def test_a_new_mdm_header_states_the_nested_sweeps(saved, tmp_path):
    text = "".join(f"VAR vd = {d}\nVAR vg = {g}\n{ACDATA}" for d in (1, 2) for g in (0, 0.5, 0.7))
    write_networks(read_networks(saved(text.replace("R 50", "R 75"), "a.mdf")), tmp_path / "a.mdm")
    written = (tmp_path / "a.mdm").read_text()
    for sweep in ("freq F LIST 1 2 1000000000 2000000000", "LIST 2 3 0 0.5 0.7", "LIST 3 2 1 2"):
        assert sweep in written
    assert read_network(tmp_path / "a.mdm", package=6).z0[0, 0] == 75


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
def test_scikit_rfs_mdif_is_read_and_it_reads_ours(tmp_path, ports):
    values = np.random.default_rng(ports).normal(size=(3, 2, ports, ports, 2)) @ [1, 1j]
    theirs = [network(F, s) for s in values]
    for n, each in enumerate(theirs):
        each.name, each.params = f"die{n}", {"vg": n / 4}
    skrf.networkSet.NetworkSet(theirs).write_mdif(str(tmp_path / "theirs.mdf"))
    content = read_networks(tmp_path / "theirs.mdf")
    assert_allclose([each.s for _, each in content.networks()], values, rtol=1e-12)
    write_networks(content, tmp_path / "ours.mdf")
    again = skrf.io.Mdif(tmp_path / "ours.mdf").networks
    assert [(each.name, each.params) for each in again] == [(n.name, n.params) for n in theirs]
    assert_allclose([each.s for each in again], values, rtol=1e-12)


def test_scikit_rf_reads_an_mdif_with_other_columns(saved, tmp_path):
    write_networks(read_networks(saved(MDM, "a.mdm")), tmp_path / "a.mdf")
    theirs = skrf.io.Mdif(tmp_path / "a.mdf").networks
    assert [each.params for each in theirs] == [{"vg": 0.5}, {"vg": 0.75}]
    assert_array_equal(theirs[1].s, S)


def test_a_real_transistor(real_data, tmp_path):
    """The publisher's two files hold the same de-embedded data, swept the other way round."""
    folder = real_data / "ihp-sg13g2-hbt"
    swept = read_networks(folder / "spar_vcb025.mdm")
    at_30ghz = list(read_networks(folder / "ftfmax_vcb025.mdm").networks("S_deemb"))
    assert len(at_30ghz) == 37
    for (bias, whole), (same, point) in zip(swept.networks("S_deemb"), at_30ghz, strict=True):
        assert (bias["vb"], bias["ic"]) == (same["vb"], same["ic"])
        assert_allclose(whole["30ghz"].s, point.s, rtol=1e-5)
    write_networks(swept, tmp_path / "a.mdf")
    last = skrf.io.Mdif(tmp_path / "a.mdf").networks[-1]
    assert last.params["vb"] == 1.04
    assert_array_equal(last.s, swept.blocks[-1].columns["S"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("blocks")


REALS = st.floats(allow_nan=False, allow_infinity=False)
COMPLEX = st.complex_numbers(allow_nan=False, allow_infinity=False)


@st.composite
def contents(draw):
    f = np.array(sorted(draw(st.sets(st.floats(0, 1e12), min_size=1, max_size=3))))
    shape = (len(f), *[draw(st.integers(1, 3))] * 2)
    extras = draw(st.sets(st.sampled_from(["ic", "ib", "S_deemb"])))
    z0 = draw(st.sampled_from([50, 75, 0.5]))
    blocks = []
    for _ in range(draw(st.integers(1, 3))):
        columns = {"freq": f, "S": draw(arrays(complex, shape, elements=COMPLEX))}
        for name in sorted(extras):
            real = arrays(float, len(f), elements=REALS)
            columns[name] = draw(
                real if name[0] == "i" else arrays(complex, shape, elements=COMPLEX)
            )
        die = draw(st.text("ab 1!=,;#%", max_size=5)).strip()
        blocks.append(Block({"vb": draw(REALS), "die": die}, columns, z0=z0))
    return Blocks(tuple(blocks), draw(st.text()))


@settings(max_examples=50)
@given(contents(), st.permutations(["a.mdm", "a.mdf"]))
def test_every_block_survives_both_formats(folder, written, names):
    read = written
    for name in names:
        with warnings.catch_warnings(action="ignore"):  # an MDM header cannot sweep text
            write_networks(read, folder / name, durable=False, overwrite=True)
        read = read_networks(folder / name)
    for before, after in zip(written.blocks, read.blocks, strict=True):
        assert before.variables.items() <= after.variables.items()
        assert (before.z0, set(before.columns)) == (after.z0, set(after.columns))
        for name, values in before.columns.items():
            assert_array_equal(after.columns[name], values, strict=True)


@settings(max_examples=30)
@given(contents(), st.sampled_from(["a.csv", "a.mdf"]))
def test_one_network_survives_with_any_impedances(folder, content, name):
    written = content.only(1).network()
    written.z0 = 30 + 1j + np.arange(written.z0.size).reshape(written.z0.shape)
    write_network(written, folder / name, durable=False, overwrite=True, warn=ignore)
    read = read_network(folder / name)
    for part in ("f", "s", "z0"):
        assert_array_equal(getattr(read, part), getattr(written, part))


SAMPLES = {"a.mdm": MDM, "a.mdf": "VAR v = 1\n" + ACDATA + NOISE, "b.mdf": GENERAL, "a.csv": PNA}
PIECES = [
    *'!#%()[],;"=-.e \n\t\0²',
    *(
        "",
        "nan",
        "1e999",
        "0",
        "9" * 30,
        "DB",
        "BEGIN",
        "END",
        "\nEND\n",
        "VAR",
        "freq",
        "(complex)",
    ),
]


@settings(max_examples=400)
@given(
    st.sampled_from(sorted(SAMPLES)),
    st.lists(
        st.tuples(st.integers(0, 700), st.integers(0, 30), st.sampled_from(PIECES)), max_size=3
    ),
    st.sampled_from(["out.mdm", "out.mdf"]),
)
def test_damage_never_crashes_or_gives_nan(folder, name, edits, out):
    text = SAMPLES[name]
    for place, length, piece in edits:
        place %= len(text) + 1
        text = text[:place] + piece + text[place + length :]
    (folder / name).write_bytes(text.encode())
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        try:
            content = read_networks(folder / name)
            write_networks(content, folder / out, durable=False, overwrite=True)
            assert all(np.isfinite(each.s).all() for _, each in content.networks())
        except InputError as error:
            assert name in str(error) or out in str(error)
