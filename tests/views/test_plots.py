import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest

import vnacal
from support.synthetic import Bench, amplifier, delayed, network, reflection, two_port
from vnacal.views.formats import FORMATS
from vnacal.views.plots import plot_correction

F = np.linspace(1e9, 50e9, 50)
Z = 25 + 2j * np.pi * F * 100e-12
DEVICE = two_port(F, s11=reflection(Z), s21=0.1 * delayed(F, 40e-12), s12=0.01, s22=0.2)


def drawn(figure, title, label=None):
    """The points of the trace in the panel of that title."""
    (axes,) = (
        axes
        for axes in figure.axes
        if axes.get_title("left") == title and label in (None, axes.get_ylabel())
    )
    (line,) = (line for line in axes.lines if line.get_linewidth() == 1.4)
    return line.get_xdata(), line.get_ydata()


@pytest.mark.parametrize(
    ("kind", "parameter", "label", "expected"),
    [
        ("db", "S21", "Magnitude (dB)", -20),
        ("phase", "S21", "Phase (°)", np.angle(delayed(F, 40e-12), deg=True)),
        ("vswr", "S22", "VSWR", 1.5),
        ("impedance", "S11", "Resistance (Ω)", 25),
        ("impedance", "S11", "Reactance (Ω)", Z.imag),
        ("group-delay", "S21", "Group delay (ps)", 40),
    ],
)
def test_each_kind_draws_the_known_values(tmp_path, kind, parameter, label, expected):
    figure = vnacal.plot(DEVICE, tmp_path / "a.svg", kind=kind, parameters=[parameter])
    x, y = drawn(figure, parameter, label)
    assert x == pytest.approx(F / 1e9)
    assert y == pytest.approx(expected)


def test_the_overview_puts_each_parameter_in_its_own_panel(tmp_path):
    figure = vnacal.plot(DEVICE, tmp_path / "a.svg")
    x, y = drawn(figure, "S11")
    assert x + 1j * y == pytest.approx(reflection(Z))
    assert drawn(figure, "S21")[1] == pytest.approx(-20)
    assert drawn(figure, "S12")[1] == pytest.approx(-40)


def test_impedance_follows_the_reference_and_the_legend_names_it(tmp_path):
    matched = network(F, np.zeros(50))
    matched.z0 = 75
    figure = vnacal.plot({"cable": matched}, tmp_path / "a.svg", kind="impedance")
    assert drawn(figure, "S11", "Resistance (Ω)")[1] == pytest.approx(75)
    assert figure.legends[0].get_texts()[0].get_text() == "cable (75 Ω)"


def test_a_value_that_does_not_exist_is_a_gap():
    edges = network(F[:4], [0, 0.5, 1, 1.2])
    assert np.isnan(FORMATS["vswr"].values(edges, 0, 0)).tolist() == [False, False, True, True]
    assert np.isnan(FORMATS["db"].values(edges, 0, 0)).tolist() == [True, False, False, False]
    assert np.isnan(FORMATS["resistance"].values(edges, 0, 0)[2])
    assert np.isnan(FORMATS["group-delay"].values(network(F[:1], [0.5]), 0, 0)).all()


def test_users_text_is_drawn_as_typed(tmp_path):
    name = r"_die $\nosuch{$ <b>&"
    figure = vnacal.plot({name: DEVICE}, tmp_path / "a.svg", title="$x^$\x07", parameters=["s21"])
    assert figure.legends[0].get_texts()[0].get_text() == name
    assert figure.get_suptitle() == "$x^$ "
    ElementTree.parse(tmp_path / "a.svg")


def test_the_correction_figure_shows_all_three(tmp_path):
    true = amplifier(F)
    raw = Bench(F).measure(true)
    figure = plot_correction(raw, DEVICE, true, tmp_path / "a.png")
    shown = [line.get_ydata() for line in figure.axes[2].lines]
    assert np.allclose(shown, [n.s_db[:, 1, 0] for n in (raw, DEVICE, true)])


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_command_plots_files_of_unlike_ports_and_grids(cli, tmp_path, name, start):
    DEVICE.write_touchstone(tmp_path / "device")
    network(F[:1], [0.5]).write_touchstone(tmp_path / "spot")
    result = cli("plot", "device.s2p", "spot.s1p", "--out", name, "--kind", "vswr")
    assert result.exit_code == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--out", "device.s2p"], ".png, .svg or .pdf"),
        (["--out", "a.png", "--kind", "polar"], "the kinds are"),
        (["--out", "a.png", "--parameter", "S31"], "no parameter 'S31'"),
        (["--out", "a.png", "--kind", "vswr", "--parameter", "S21"], "is a transmission"),
        (["absent.s2p", "--out", "a.png"], "absent.s2p"),
    ],
)
def test_bad_input_names_the_cause_and_writes_nothing(cli, tmp_path, arguments, cause):
    DEVICE.write_touchstone(tmp_path / "device")
    result = cli("plot", "device.s2p", *arguments)
    assert result.exit_code == 2
    assert cause in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["device.s2p"]


@pytest.mark.parametrize("networks", [[], "device.s2p"])
def test_only_networks_can_be_plotted(tmp_path, networks):
    with pytest.raises(vnacal.InputError):
        vnacal.plot(networks, tmp_path / "a.png")


def test_plotting_never_loads_pyplot(tmp_path):
    script = (
        "import sys, skrf, vnacal;"
        "vnacal.plot(skrf.Network(f=[1, 2], s=[0.1, 0.2], f_unit='GHz'), 'a.png');"
        "sys.exit('matplotlib.pyplot' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
