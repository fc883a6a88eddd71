"""The analyzers that the form offers, and the settings that it starts with for each."""

from vnacal.config import Config
from vnacal.engine.methods.table import METHODS
from vnacal.units import format_quantity
from vnacal_drivers.models import DEFAULT_MODEL, MODELS, Model
from vnacal_drivers.waves import ALL

SIMULATORS = {
    "sim" if name == DEFAULT_MODEL else f"sim:{name}": model for name, model in MODELS.items()
}
ANALYZERS = {
    **{name: f"Simulated {model.title}" for name, model in SIMULATORS.items()},
    "address": "The analyzer at this address",
}


def has_four_samplers(model: Model) -> bool:
    return bool(model.load_driver().ratios == ALL)


def suited(analyzer: str, config: Config) -> dict[str, str]:
    """The configured sweep and method, as far as a simulated analyzer takes them.

    At an address, what is not configured is left empty, and so stays as the analyzer has it.
    """
    sweep, method = config.sweep, config.method
    start, stop, points, mode = sweep.start_hz, sweep.stop_hz, sweep.points, sweep.mode
    if model := SIMULATORS.get(analyzer):
        low, high = model.band_hz
        start, stop, points, mode = start or low, stop or high, points or 401, mode or "step"
        if start < high and stop > low:
            start, stop = max(start, low), min(stop, high)
        if METHODS[method].uses_switch_terms and not has_four_samplers(model):
            method = "solt"
    return {
        "method": method,
        "start": as_typed(start, "Hz"),
        "stop": as_typed(stop, "Hz"),
        "points": str(points or ""),
        "mode": mode or "",
    }


def as_typed(value: float | None, unit: str) -> str:
    return "" if value is None else format_quantity(value, unit, digits=12, trim=True)
