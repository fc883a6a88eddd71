import re
from dataclasses import replace

import numpy as np
import pytest

import vnacal
from support.methods import F, calibrated, connected, make_kit
from support.synthetic import Bench, amplifier, network
from vnacal.assurance.status import verification_status
from vnacal.engine.methods.table import METHODS
from vnacal.findings import Finding
from vnacal.measurement.measuring import measure_raw
from vnacal.views import report_figures
from vnacal.views.plots import plot_comparison
from vnacal.views.reporting import Details

BENCH, KIT = Bench(F), make_kit()
MARKUP = '<img src=x onerror="document.title=1"></td><script>document.title=1</script> $x^$'


@pytest.fixture(scope="module")
def cal():
    return replace(calibrated(BENCH, KIT, "lrrm"), findings=())


def verified(cal, expected, really=None):
    device = connected(KIT, F, really or expected) if isinstance(expected, str) else really
    return cal.with_verification(vnacal.verify(cal, BENCH.measure(device), expected))


def verdict(cal):
    found = verification_status(cal)
    return found.level, found.headline


def test_only_a_known_device_that_was_no_standard_verifies(cal):
    assert verdict(cal) == ("warn", "Not verified")
    assert verdict(verified(cal, "thru")) == ("warn", "Not verified")
    assert verdict(verified(cal, None, connected(KIT, F, "line1"))) == ("warn", "Not verified")
    assert verdict(verified(cal, "line1")) == ("good", "Verified")


def test_a_failure_stands_until_that_device_passes_and_is_still_told(cal):
    failed = verified(cal, "line1", really="line2")
    assert verdict(failed) == ("bad", "Failed verification")
    assert verdict(verified(failed, "line2")) == ("bad", "Failed verification")
    mended = verification_status(verified(failed, "line1"))
    assert (mended.level, mended.headline) == ("warn", "Verified")
    assert mended.findings[-1].code == "failed-before"


def test_warnings_keep_a_pass_from_being_green(cal):
    warned = replace(
        verified(cal, "line1"),
        findings=(Finding("load-misfit", "the load does not fit its model"),),
    )
    assert verdict(warned) == ("warn", "Verified, with warnings")


def test_a_pass_says_what_it_left_out(cal):
    mismatch = network(F, np.full(len(F), 0.3))
    result = vnacal.verify(cal, BENCH.measure_pair(0.3), mismatch)
    one_port = verification_status(cal.with_verification(result))
    assert one_port.headline == "Partly verified"
    gap = one_port.findings[0]
    assert (gap.code, gap.values) == ("not-tested", {"parameters": ["S21", "S12"]})

    low_band = verification_status(verified(cal, amplifier(F[:11]), amplifier(F)))
    assert low_band.headline == "Partly verified"
    assert "2.00 GHz to 21.0 GHz only" in low_band.reason


@pytest.mark.parametrize("method", METHODS)
def test_every_method_has_a_report(method, cli, tmp_path):
    calibrated(BENCH, KIT, method).save("a.cal")
    result = cli("report", "a.cal", "--out", "a.html")
    assert (result.exit_code, result.stderr) == (0, "")
    assert result.stdout.startswith("Not verified.")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert METHODS[method].title in page
    assert '<img alt="Error terms"' in page
    assert "Simulated" not in page


def traces_of(figure):
    return {
        axes.get_title("left"): [line.get_ydata() for line in axes.lines] for axes in figure.axes
    }


def test_the_figures_show_the_benchs_true_errors_and_the_true_load(cal):
    terms = traces_of(report_figures.error_terms(cal))
    assert np.allclose(terms["Directivity"], [BENCH.left.s_db[:, 0, 0], BENCH.right.s_db[:, 1, 1]])
    assert np.allclose(terms["Switch term"], [term.s_db[:, 0, 0] for term in BENCH.switch_terms])
    assert "Isolation" not in terms
    inductance_ph = traces_of(report_figures.diagnostic_graphs(cal))["Load inductance"]
    assert np.nanmedian(inductance_ph[0]) == pytest.approx(6, abs=0.01)


def test_bridged_bands_are_shaded():
    long_thru = calibrated(
        Bench(np.linspace(1e9, 40e9, 101), noise=3e-4), KIT, "lrrm", thru="line1"
    )
    assert long_thru.figures["bridged_bands_hz"]
    for axes in report_figures.diagnostic_graphs(long_thru).axes:
        shaded = [[p.get_x(), p.get_x() + p.get_width()] for p in axes.patches]
        assert np.allclose(shaded, np.array(long_thru.figures["bridged_bands_hz"]) / 1e9)


def test_the_comparison_figure_shows_the_bound_under_the_right_name(tmp_path):
    wrong_load = make_kit(match={"type": "load", "r": 52})
    a, b = (calibrated(BENCH, kit, "sol", truth=KIT, port=2) for kit in (KIT, wrong_load))
    comparison = vnacal.compare(a, b)
    figure = plot_comparison(comparison, tmp_path / "a.svg")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["S22"]
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx(comparison.bound[:, 0, 0])


def test_the_report_never_replaces_a_calibration(cal, cli, tmp_path):
    for name in ("a.cal", "b.html"):
        cal.save(name)
        assert cli("report", name, "--out", name).exit_code == 2
        assert vnacal.load_calibration(name).id == cal.id


def test_in_a_browser_the_verdict_is_first_and_users_text_stays_text(open_page, tmp_path):
    kit = make_kit(top={"name": MARKUP, "source": MARKUP})
    with vnacal.connect("sim") as vna:
        cal = vnacal.calibrate(vna, kit, sweep=vnacal.Sweep(2e9, 40e9, 51))
        raw, known = measure_raw(vna, cal), amplifier(cal.f)
    known.name = MARKUP
    cal = replace(
        cal.with_verification(vnacal.verify(cal, raw, known)),
        findings=(Finding("load-misfit", MARKUP),),
    )
    vnacal.report(cal, tmp_path / "a.html")

    page = open_page((tmp_path / "a.html").as_uri())
    boxes = page.locator(".box").all_inner_texts()
    assert [box.split("\n")[0] for box in boxes] == ["Failed verification", "Simulated", "Warnings"]
    assert MARKUP in boxes[0] and MARKUP in boxes[2]
    assert page.title() == f"Calibration {cal.id}: Failed verification"
    assert page.locator("script").count() == 0
    assert page.locator("h2").all_inner_texts() == [
        *("Calibration", "Kit", "Analyzer and settings", "Solved standards"),
        *("Diagnostics", "Error terms", "Uncertainty", "Verification"),
    ]
    assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 5
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 6


def test_the_operators_details_are_printed_as_text(cal, cli, open_page, tmp_path):
    cal.save("a.cal")
    flags = ["--operator", MARKUP, "--substrate-serial", "007", "--probe-serials", " "]
    result = cli("report", "a.cal", *flags, "--temperature", "-40,5", "--notes", "one\ntwo")
    assert result.exit_code == 0
    page = open_page((tmp_path / "a.cal.html").as_uri())
    assert page.locator("table").first.inner_text().split("\n") == [
        f"Operator\t{MARKUP}",
        "Substrate or kit serial\t007",
        "Temperature\t-40,5 °C",
        *("Notes\tone", "two"),
    ]
    assert page.locator("script").count() == 0


@pytest.mark.parametrize(
    ("given", "printed"), [(0, "0 °C"), (23.5, "23.5 °C"), ("296 K", "296 K"), ("23 ± 1", "23 ± 1")]
)
def test_only_a_bare_temperature_gets_a_unit(given, printed):
    assert Details(temperature=given).rows() == [("Temperature", printed)]


@pytest.mark.parametrize(
    "details", [{"temperature": float("nan")}, {"operator": 7}, {"notes": "x" * 4001}]
)
def test_bad_details_write_no_report(cal, details, tmp_path):
    with pytest.raises(vnacal.InputError, match=next(iter(details))):
        vnacal.report(cal, tmp_path / "a.html", **details)
    assert not (tmp_path / "a.html").exists()


def test_a_drift_log_that_cannot_be_read_is_told(cal, cli, tmp_path):
    cal.save("a.cal")
    (tmp_path / "a.cal.drift.csv").write_text("some,other\ntable,here\n")
    assert cli("report", "a.cal", "--drift", "0.01").exit_code == 0
    assert "Drift log unreadable" in (tmp_path / "a.cal.html").read_text(encoding="utf-8")


def test_a_solved_short_is_drawn_beside_the_kits():
    real = make_kit(short={"type": "short", "l": "15 pH"})
    figure = report_figures.solved_standards(calibrated(BENCH, KIT, "lrrm", truth=real))
    for kit, phase in zip((KIT, real), traces_of(figure)["Short"], strict=True):
        assert phase == pytest.approx(kit.network("short", F).s_deg[:, 0, 0], abs=0.01)
