import subprocess
import sys

import pytest

import vnacal
import vnacal_drivers

# Released names. These lists may grow, and never shrink.
RELEASED = {
    vnacal: """Action Calibration CheckError InputError InstrumentError Kit Operator SettingError
        Step Stopped Sweep calibrate compare connect load_calibration load_kit measure measure_raw
        monitor plot read_network report solve solve_again stream to_skrf upload verify
        write_network read_networks write_networks Uncertainty read_uncertainty
        deembed figures plot_figures tag run_wafer Bias time_domain gate
        MonitorRequest monitor_and_log VerifyRequest verify_and_save
        Finding FindingWarning MeasureRequest Measurement measure_and_save info
        MeasureSetup load_setup renormalise""",
    vnacal_drivers: "Analyzer InstrumentError Ratio SettingError Sweep Waves connect serve",
}


@pytest.mark.parametrize("package", RELEASED, ids=lambda package: package.__name__)
def test_released_names_are_public(package):
    assert sorted(package.__all__) == sorted(RELEASED[package].split())
    for name in package.__all__:
        assert getattr(package, name).__name__ == name


def test_released_module_paths_work():
    from vnacal.calibration import Calibration
    from vnacal.cli.app import app, main
    from vnacal.errors import CheckError, InputError
    from vnacal.pytest_plugin import vnacal_emulator
    from vnacal_drivers.sim.parts import Line, Load, Open

    assert Calibration is vnacal.Calibration
    assert (CheckError, InputError) == (vnacal.CheckError, vnacal.InputError)
    assert all(map(callable, (app, main, vnacal_emulator, Line, Load, Open)))


def imported_by(*words):
    """The modules that a command has imported by its end."""
    script = (
        "import atexit, sys; from vnacal.cli.app import main;"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main()"
    )
    run = subprocess.run(
        [sys.executable, "-c", script, *words],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=True,
    )
    return set(run.stderr.splitlines()[-1].split())


def test_everyday_commands_import_no_solver_and_no_other_command(cli):
    with vnacal.connect("sim") as vna:
        cal = vnacal.calibrate(vna, "iss-101-190", sweep=vnacal.Sweep(1e9, 9e9, 51), out="a.cal")
        vnacal.write_network(vnacal.measure_raw(vna, cal), "raw.s2p")
    slow = {"scipy.constants", "scipy.ndimage", "scipy.linalg", "scipy.special", "matplotlib"}
    slow |= {"vnacal.calibration.solving", "vnacal.calibration.uncertainty.budget"}
    for line in (
        "kits",
        "info a.cal",
        "apply a.cal raw.s2p --out a.s2p",
        "measure a.cal --out b.ts",
    ):
        imported = imported_by(*line.split())
        commands = {name for name in imported if name.startswith("vnacal.cli.commands.")}
        assert commands == {f"vnacal.cli.commands.{line.split()[0]}"}
        assert not imported & slow, line


def test_the_bench_page_starts_without_the_largest_part_of_scipy():
    script = "import sys, vnacal.page.server; sys.exit('scipy.stats' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_help_imports_no_scientific_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "vnacal", "--help"],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=True,
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert "calibrate" in run.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "skrf", "matplotlib", "pandas", "pyvisa", "pydantic"}
