"""Calibrates vector network analyzers and corrects their measurements."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vnacal.assurance.comparison import compare
    from vnacal.assurance.inspection import info
    from vnacal.assurance.monitoring import MonitorRequest, monitor, monitor_and_log
    from vnacal.assurance.verification import VerifyRequest, verify, verify_and_save
    from vnacal.calibration import Calibration, load_calibration
    from vnacal.calibration.converting import renormalise
    from vnacal.calibration.export import to_skrf
    from vnacal.calibration.solving import solve, solve_again
    from vnacal.calibration.uncertainty.result import Uncertainty, read_uncertainty
    from vnacal.devices.deembedding import deembed
    from vnacal.devices.figures import figures
    from vnacal.devices.gating import gate
    from vnacal.devices.tags import tag
    from vnacal.errors import CheckError, InputError
    from vnacal.files.networks import read_network, read_networks, write_network, write_networks
    from vnacal.findings import Finding, FindingWarning
    from vnacal.kits.kit import Kit
    from vnacal.kits.loading import load_kit
    from vnacal.measurement.measuring import connect, measure, measure_raw, stream
    from vnacal.measurement.operation import Measurement, measure_and_save
    from vnacal.measurement.request import MeasureRequest
    from vnacal.measurement.uploading import upload
    from vnacal.sequencer.operator import Action, Operator, Step, Stopped
    from vnacal.sequencer.run import calibrate
    from vnacal.setups.setup import MeasureSetup, load_setup
    from vnacal.views.plots import plot
    from vnacal.views.reporting import report
    from vnacal.views.time_domain import time_domain
    from vnacal.views.transistors import plot_figures
    from vnacal.wafer.probes import Bias
    from vnacal.wafer.run import run_wafer
    from vnacal_drivers import InstrumentError, SettingError, Sweep

__all__ = [
    "Action",
    "Bias",
    "Calibration",
    "CheckError",
    "Finding",
    "FindingWarning",
    "InputError",
    "InstrumentError",
    "Kit",
    "MeasureRequest",
    "MeasureSetup",
    "Measurement",
    "MonitorRequest",
    "Operator",
    "SettingError",
    "Step",
    "Stopped",
    "Sweep",
    "Uncertainty",
    "VerifyRequest",
    "calibrate",
    "compare",
    "connect",
    "deembed",
    "figures",
    "gate",
    "info",
    "load_calibration",
    "load_kit",
    "load_setup",
    "measure",
    "measure_and_save",
    "measure_raw",
    "monitor",
    "monitor_and_log",
    "plot",
    "plot_figures",
    "read_network",
    "read_networks",
    "read_uncertainty",
    "renormalise",
    "report",
    "run_wafer",
    "solve",
    "solve_again",
    "stream",
    "tag",
    "time_domain",
    "to_skrf",
    "upload",
    "verify",
    "verify_and_save",
    "write_network",
    "write_networks",
]

# Imported on first use, so that the command line starts without the scientific libraries.
_NAMES = {
    "vnacal.assurance.comparison": "compare",
    "vnacal.assurance.inspection": "info",
    "vnacal.assurance.monitoring": "MonitorRequest monitor monitor_and_log",
    "vnacal.assurance.verification": "VerifyRequest verify verify_and_save",
    "vnacal.calibration": "Calibration load_calibration",
    "vnacal.calibration.converting": "renormalise",
    "vnacal.calibration.export": "to_skrf",
    "vnacal.calibration.solving": "solve solve_again",
    "vnacal.calibration.uncertainty.result": "Uncertainty read_uncertainty",
    "vnacal.devices.deembedding": "deembed",
    "vnacal.devices.figures": "figures",
    "vnacal.devices.gating": "gate",
    "vnacal.devices.tags": "tag",
    "vnacal.errors": "CheckError InputError",
    "vnacal.files.networks": "read_network read_networks write_network write_networks",
    "vnacal.findings": "Finding FindingWarning",
    "vnacal.kits.kit": "Kit",
    "vnacal.kits.loading": "load_kit",
    "vnacal.measurement.measuring": "connect measure measure_raw stream",
    "vnacal.measurement.operation": "Measurement measure_and_save",
    "vnacal.measurement.request": "MeasureRequest",
    "vnacal.measurement.uploading": "upload",
    "vnacal.sequencer.operator": "Action Operator Step Stopped",
    "vnacal.sequencer.run": "calibrate",
    "vnacal.setups.setup": "MeasureSetup load_setup",
    "vnacal.views.plots": "plot",
    "vnacal.views.reporting": "report",
    "vnacal.views.time_domain": "time_domain",
    "vnacal.views.transistors": "plot_figures",
    "vnacal.wafer.probes": "Bias",
    "vnacal.wafer.run": "run_wafer",
    "vnacal_drivers": "InstrumentError SettingError Sweep",
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vnacal' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
