"""A calibration's own traces as graphs, for the report and the bench page."""

from dataclasses import dataclass

import numpy as np

from vnacal.calibration import Calibration
from vnacal.engine.figures import by_name
from vnacal.engine.methods.residuals import trace_name
from vnacal.engine.numerics.arrays import Real
from vnacal.engine.numerics.bands import Band, bands


@dataclass(frozen=True, eq=False)
class Diagnostic:
    title: str
    label: str
    curves: dict[str, Real]  # in drawing order
    limits: tuple[float, float]


def shaded_bands(cal: Calibration) -> list[Band]:
    """Where the standards alone cannot fix the result. A method either bridges these, or not."""
    if "bridged" in cal.traces:
        return bands(cal.f, cal.traces["bridged"])
    return [(low, high) for low, high in cal.figures.get("unreliable_bands_hz", [])]


def shading_caption(cal: Calibration) -> str:
    if not shaded_bands(cal):
        return ""
    if "bridged" in cal.traces:
        return "Shaded bands were bridged: there the standards alone cannot fix the result."
    return "In shaded bands the calibration is unreliable."


def diagnostics(cal: Calibration) -> list[Diagnostic]:
    """Those that the calibration's method has, the most telling first."""
    traces, found = cal.traces, []

    def add(title: str, label: str, least_span: float, curves: dict[str, Real]) -> None:
        if np.isfinite(next(iter(curves.values()))).any():
            found.append(Diagnostic(title, label, curves, _limits(curves, least_span)))

    if "load_inductance_h" in traces and cal.figures["load_model"] != "free":
        used = np.full(len(cal.f), cal.figures["load_inductance_h"] * 1e12)
        curves = {"at each frequency": traces["load_inductance_h"] * 1e12, "used": used}
        add("Load inductance", "L (pH)", 1.0, curves)
    if "line_z0_ohm" in traces:
        impedance = traces["line_z0_ohm"]
        add("Lines' Z0, real", "Z0 (ohm)", 4.0, {"solved": impedance.real})
        add("Lines' Z0, imaginary", "Z0 (ohm)", 4.0, {"solved": impedance.imag})
    if "load_measured" in traces:
        seen = np.isfinite(traces["load_measured"])
        for name, part in (("real", np.real), ("imaginary", np.imag)):
            curves = {
                "at each frequency": np.where(seen, part(traces["load_measured"]), np.nan),
                f"model '{cal.figures['load_model']}'": part(traces["load"]),
            }
            add(f"Load's reflection, {name} part", "Γ", 0.01, curves)
    if "eps_eff" in traces:
        add("Effective permittivity", "Real part", 0.05, {"solved": traces["eps_eff"].real})
    if "conditioning" in traces:
        curves = {"conditioning": traces["conditioning"]}
        found.append(Diagnostic("Conditioning", "1 is best", curves, (0, 1.05)))
    if "open_conductance_after_s" in traces:
        curves = {
            "before the load's correction": traces["open_conductance_before_s"] * 1e3,
            "after the load's correction": traces["open_conductance_after_s"] * 1e3,
        }
        add("Open's conductance", "G (mS)", 0.05, curves)
    if "residual" in traces and np.isfinite(traces["residual"]).any():
        curves = {"residual": abs(traces["residual"])}
        top = max(1e-4, 1.05 * float(np.nanmax(curves["residual"])))
        found.append(Diagnostic("Residual", "Magnitude", curves, (0, top)))
    for port in cal.ports:
        names = (e["name"] for e in cal.figures.get("one_port_standards", ()) if e["port"] == port)
        keys = {name: trace_name(name, port) for name in names}
        curves = {name: by_name(traces)[key] for name, key in keys.items() if key in traces}
        if curves:
            top = max(1e-4, 1.3 * max(float(np.nanmax(curve)) for curve in curves.values()))
            found.append(
                Diagnostic(f"Standards' residuals, port {port}", "Magnitude", curves, (0, top))
            )
    return found


def _limits(curves: dict[str, Real], least_span: float) -> tuple[float, float]:
    """Holds the body of each curve. These quantities are all noise at the lowest frequencies."""
    bodies = [
        np.percentile(c[np.isfinite(c)], [10, 90]) for c in curves.values() if np.isfinite(c).any()
    ]
    low, high = float(np.min(bodies)), float(np.max(bodies))
    half = max(high - low, least_span / 2)
    return (low + high) / 2 - half, (low + high) / 2 + half
