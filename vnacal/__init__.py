"""Calibrates vector network analyzers and corrects their measurements."""

from importlib import import_module
from typing import Any

# Imported on first use, so that the command line starts without the scientific libraries.
_HOMES = {
    "Action": "vnacal.sequencer.operator",
    "Calibration": "vnacal.calibration",
    "CheckError": "vnacal.errors",
    "InputError": "vnacal.errors",
    "InstrumentError": "vnacal_drivers",
    "Kit": "vnacal.kits.kit",
    "Operator": "vnacal.sequencer.operator",
    "Step": "vnacal.sequencer.operator",
    "Stopped": "vnacal.sequencer.operator",
    "Sweep": "vnacal_drivers",
    "calibrate": "vnacal.sequencer.run",
    "compare": "vnacal.comparison",
    "connect": "vnacal.measuring",
    "load_calibration": "vnacal.calibration",
    "load_kit": "vnacal.kits.loading",
    "measure": "vnacal.measuring",
    "measure_raw": "vnacal.measuring",
    "plot": "vnacal.views.plots",
    "read_network": "vnacal.files.networks",
    "report": "vnacal.views.reporting",
    "solve": "vnacal.solving",
    "solve_again": "vnacal.solving",
    "stream": "vnacal.measuring",
    "to_skrf": "vnacal.exporting",
    "upload": "vnacal.measuring",
    "verify": "vnacal.verification",
    "write_network": "vnacal.files.networks",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vnacal' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
