"""What a file holds beside its S-parameters is kept, or said once to be left out."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

import vnacal
from support.coded import refused, warned
from support.file_samples import calibrated
from support.synthetic import amplifier
from vnacal.calibration.converting import convert
from vnacal.files.blocks import Block, Blocks
from vnacal.files.sdatcv import format_sdatcv

F = np.linspace(1e9, 10e9, 37)
ROWS = "1 .1 0 2 0 0 0 .2 0\n9 .1 0 2 0 0 0 .2 0\n"
ACDATA = f"BEGIN ACDATA\n# GHz S RI R 50\n{ROWS}END\n"
NDATA = "BEGIN NDATA\n# MHz S RI R 25\n%F nfmin n11x n11y rn\n2000 {} 0.6 0 0.8\nEND\n"
Z_OPT, RN = 100, 20  # of that block


@pytest.fixture(autouse=True)
def files(cli):
    biases = (f"VAR vg = {n}\n{ACDATA}{NDATA.format(n / 2)}" for n in (1, 2))
    Path("fet.mdf").write_text("".join(biases))
    covariance = np.tile(1e-6 * np.eye(8), (len(F), 1, 1))
    Path("a.sdatcv").write_bytes(b"".join(format_sdatcv(amplifier(F), covariance)))


def lost(call, *arguments, **options):
    """For each warning, the kinds that it names."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call(*arguments, **options)
    found = [each.message.finding for each in caught]
    return [each.values["left_out"] for each in found if "left_out" in each.values]


def converted(source, out, **options):
    return lost(convert, Path(source), Path(out), **options)


def rows_of_noise(path):
    rows = (line.split() for line in Path(path).read_text().splitlines() if line[:1].isdigit())
    return np.array([row for row in rows if len(row) == 5], dtype=float)


@pytest.mark.parametrize(
    ("name", "z0", "rn_unit"),
    [
        ("b.s2p", [50], 50),
        ("b.s2p", [75], 75),
        ("b.s2p", [75, 50], 1),
        ("b.ts", [75], 1),
        ("b.mdf", [75], 75),
    ],
)
def test_a_blocks_noise_in_each_format_and_reference(name, z0, rn_unit):
    assert converted("fet.mdf", name, package=2, z0=z0) == []
    gamma = (Z_OPT - z0[0]) / (Z_OPT + z0[0])
    assert_allclose(rows_of_noise(name), [[2e9, 1, gamma, 0, RN / rn_unit]], atol=1e-10)
    assert converted(name, "back.s2p", z0=[25]) == []
    assert_allclose(rows_of_noise("back.s2p"), [[2e9, 1, 0.6, 0, 0.8]], atol=1e-10)


@pytest.mark.parametrize("name", ["agilent_pnax_n5245a_noise.s2p", "spec_v2_example17.ts"])
def test_real_noise_reads_in_scikit_rf_as_it_did(real_data, name):
    source = real_data / "formats" / name
    assert converted(source, "b.mdf") == converted("b.mdf", "b.s2p", z0=[75]) == []
    theirs, ours = skrf.Network(str(source)), skrf.Network("b.s2p")
    assert_array_equal(ours.noise_freq.f, theirs.noise_freq.f)
    assert_allclose(ours.noise, theirs.noise, rtol=1e-8)


def narrow_noise(*ghz):
    network = amplifier(F)
    network.set_noise_a(skrf.Frequency.from_f(ghz, unit="GHz"), np.ones(len(ghz)), 0.5, 20)
    vnacal.write_network(network, "lna.s2p", overwrite=True)
    return vnacal.read_network("lna.s2p")


@pytest.mark.parametrize(
    "step",
    [
        lambda network: network["1-5ghz"],
        lambda network: network[:17],
        lambda network: network.cropped(1, 5, unit="GHz"),
        lambda network: network.interpolate(11, kind="cubic"),
        lambda network: (amplifier(F) ** network).interpolate(11),
        lambda network: amplifier(F[:17]) ** network[:17],
    ],
)
def test_noise_on_a_narrower_band_hinders_no_step_of_scikit_rf(step):
    result, plain = step(narrow_noise(2, 4, 8)), step(amplifier(F))
    vnacal.write_network(result, "ours.s2p")
    result.write_touchstone("theirs.s2p")
    for name in ("ours.s2p", "theirs.s2p"):
        back = skrf.Network(name)
        assert_allclose(back.s, plain.s)
        assert_allclose(back.noise_freq.f[:2], [2e9, 4e9])
        assert_allclose(back.noise[:2], result.noise[:2], rtol=1e-8)


def test_noise_on_other_frequencies_hinders_no_cascade():
    first, second = narrow_noise(2, 4), narrow_noise(3, 5)
    with warned("data-left-out"):
        both = first**second
    assert_allclose(both.s, (amplifier(F) ** amplifier(F)).s)
    assert not both.noisy and first.noisy and second.noisy
    assert (first**first).rn[4] > first.rn[4] == pytest.approx(20)


@pytest.mark.parametrize("z0", [[75], [25, 75]])
def test_an_mdif_file_that_scikit_rf_misreads_is_pointed_out(z0):
    told = []
    convert(Path("fet.mdf"), Path("b.mdf"), z0=z0, tell=told.append)
    assert bool(told) == np.any(skrf.io.Mdif("b.mdf").networks[0].z0 != z0)


def test_noise_above_the_sweep_needs_version_2():
    Path("high.mdf").write_text(ACDATA + NDATA.format(1).replace("2000", "12000"))
    convert(Path("high.mdf"), Path("b.s2p"))
    assert skrf.Network("b.s2p").noise_freq.f.tolist() == [12e9]


@pytest.mark.parametrize("fault", [NDATA.format(-0.2), NDATA.format(1).replace("0.6", "1.2")])
def test_impossible_noise_is_reported(fault):
    Path("odd.mdf").write_text(ACDATA + fault)
    with warned("noise-not-physical"):
        convert(Path("odd.mdf"), Path("b.s2p"))


def test_each_format_says_once_what_it_lacks():
    assert converted("fet.mdf", "b.cti", package=1) == [["noise"]]
    assert converted("fet.mdf", "b.csv", package=1) == [["variables", "noise"]]
    assert converted("fet.mdf", "b.mdm") == [["noise"]]
    assert converted("a.sdatcv", "b.s2p") == converted("a.sdatcv", "b.mdf") == [["uncertainty"]]
    assert converted("b.s2p", "plain.csv") == []
    tagged = vnacal.tag(vnacal.read_network("a.sdatcv"), {"die": 7})
    assert lost(vnacal.write_network, tagged, "b.csv") == [["uncertainty", "tags"]]
    content = Blocks((Block({}, {"freq": F, "id": F / 1e12, "S": tagged.s}),))
    assert lost(vnacal.write_networks, content, "b.s2p") == [["arrays"]]


def test_a_chosen_block_comes_with_its_text():
    biases = (f"VAR vg = {n}\n{ACDATA}BEGIN GCOMP1\n% IP3\n{n}7\nEND\n" for n in (1, 2, 3))
    Path("amp.mdf").write_text("".join(biases))
    assert converted("amp.mdf", "b.s2p", package=2) == [["arrays"]]
    assert converted("amp.mdf", "b.mdf", package=2) == []
    assert [x.text for x in vnacal.read_networks("b.mdf").blocks] == [(), ("% IP3", "27")]


@pytest.mark.parametrize("z0", [None, [50, 75]])
def test_an_uncertainty_goes_to_csv_as_intervals(z0):
    assert converted("a.sdatcv", "b.csv", z0=z0) == []
    assert_allclose(vnacal.read_network("b.csv").z, amplifier(F).z)
    u = np.genfromtxt("b.csv", delimiter=",", names=True)["s11_u"]
    original = vnacal.read_uncertainty("a.sdatcv")
    assert_allclose(u, vnacal.renormalise(original, z0 or 50).standard[:, 0, 0])
    assert converted("b.csv", "b.s2p") == [["uncertainty"]]
    with warned("data-left-out"):
        other = vnacal.renormalise(vnacal.read_networks("b.csv"), 25)
    assert lost(vnacal.write_networks, other, "c.csv") == []


@pytest.mark.parametrize("source", ["a.sdatcv", "b.csv"])
def test_no_step_passes_on_an_uncertainty(source):
    convert(Path("a.sdatcv"), Path("b.csv"))
    for step in (
        lambda data: vnacal.deembed(data, delay_s=1e-12),
        lambda data: vnacal.gate(data, 0, 1.5e-9),
        lambda data: data.map(lambda network: amplifier(network.f)),
    ):
        content = vnacal.read_networks(source)
        told = lost(lambda: vnacal.write_networks(step(content), "c.mdf"))  # noqa: B023
        assert told == [["uncertainty"]] and "s11_u" not in Path("c.mdf").read_text()


def test_a_correction_leaves_noise_out(cli):
    calibrated(f=F)[1].save("a.cal")
    result = cli("apply", "a.cal", "fet.mdf", "--out", "b.mdf")
    assert result.exit_code == 0 and result.stderr.count("noise") == 1
    assert "NDATA" not in Path("b.mdf").read_text()


def test_other_arrays_never_take_another_impedance_as_they_are():
    s = amplifier(F).s
    columns = {"freq": F, "S": s, "S_deemb": s / 2, "Y": s, "Sopt": np.full(len(F), 0.2 + 0j)}
    vnacal.write_networks(Blocks((Block({}, columns),)), "a.mdm")
    content = vnacal.read_networks("a.mdm")
    with warned("data-left-out"):
        result = content.map(lambda network: vnacal.renormalise(network, 75))
    assert list(result.blocks[0].columns) == ["freq", "S", "Y"]
    vnacal.write_networks(result, "b.mdm")
    assert "S_deemb" not in Path("b.mdm").read_text()
    result = vnacal.renormalise(content, 75)
    assert_allclose(result.network("S_deemb").z, content.network("S_deemb").z)
    assert_allclose(result.blocks[0].columns["Sopt"], 0, atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,s11_re,s11_im\nHz,1,1\n500000,0.5,0\n1500000,0.25,0\n",
        "Freq,S11,S11\n[kHz],Mag,°\n500,0.5,0\n1500,0.25,0\n",
        ",frequency_hz,,s11_re,s11_im,\n,500000,,0.5,0,\n,1500000,,0.25,0,\n",
        'frequency_hz,s11_re,s11_im\n"500,000",0.5,0\n"1,500,000.0",0.25,0\n',
        "frequency_hz;s11_re;s11_im\n500.000;0,5;0\n1.500.000;0,25;0\n",
        "frequency_hz\ts11_re\ts11_im\n500 000\t0,5\t0\n1\u202f500\u202f000,0\t0,25\t0\n",
        "Freq(MHz);s11_re;s11_im\n0,500;0,5;0\n1,500;0,25;0\n",
    ],
)
def test_a_spreadsheets_csv_reads_like_a_clean_one(text):
    Path("a.csv").write_text(text, encoding="utf-8")
    network = vnacal.read_network("a.csv")
    assert_array_equal([network.f, network.s[:, 0, 0]], [[5e5, 1.5e6], [0.5, 0.25]])


@pytest.mark.parametrize(
    "text",
    [
        "frequency_hz,s11_re,s11_im\nGHz,,\n1,0.5,0\n",
        "Freq(Hz),S11(DB),S11(DEG)\nHz,dB,rad\n1,0.5,0\n",
        "Freq,s11_re,s11_im\n1,0.5,0\n",
        "Freq(MHz);s11_re;s11_im\n1,500;1;0\n",
        "Freq(GHz);s11_re;s11_im\n1.500;0,5;0\n",
        "frequency_hz,s11_re,s11_im\n1,500,000,0.5,0\n",
        "Freq(Hz),S11(MAG),S11(DEG)\nHz,mU,deg\n1,500,0\n",
        "frequency_hz,s11_re,s11_im\n#VALUE!,#VALUE!,#VALUE!\n2,0.5,0\n",
    ],
)
def test_an_ambiguous_csv_is_refused(text):
    Path("a.csv").write_text(text)
    with refused("bad-input", match="line [12]"):
        vnacal.read_network("a.csv")
