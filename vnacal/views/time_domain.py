"""One S-parameter against time or distance, with what the sweep can and cannot show."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import skrf

from vnacal.devices.time_checks import is_echo, parameters_of, require_even_sweep, seconds, wrapping
from vnacal.engine.numerics import time_domain as transform
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.time_domain import CLEAR, KAISER, Window
from vnacal.errors import InputError
from vnacal.files.earlier import Tell, log
from vnacal.files.impedance import ReferenceImpedance, comparable
from vnacal.files.marks import doubts_as_corrected
from vnacal.files.networks import write_blocks
from vnacal.files.propagation import SPEED_OF_LIGHT
from vnacal.files.record import record_of
from vnacal.files.tables import format_rows
from vnacal.files.text import FilePath
from vnacal.findings import Finding, option, warn
from vnacal.units import format_quantity, parse_named

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESPONSES = ("step", "impulse", "band-pass")
WINDOWS: dict[str, Window] = {
    "none": "boxcar",
    "normal": KAISER,
    "maximum": ("kaiser", 13),
    "hann": "hann",
    "hamming": "hamming",
}

_WIDEST_GAP = 0.1  # of the highest frequency; a wider gap to 0 Hz is only a few resolutions long
_LEVEL_DOUBT = 0.01  # 1 ohm in 50; a full reflection or transmission is allowed twice that
_LENGTH = re.compile(r"(m|mils?|in|inch|microns?)\s*$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class TimeResponse:
    """What `time_domain` gives. Its docstring describes the fields."""

    name: str
    parameter: str
    response: str
    window: str
    time_s: Real
    values: Real
    impedance_ohm: Real | None
    reference_ohm: float | None
    metres_per_s: float | None  # of `time_s`, so half the velocity for a reflection
    is_reflection: bool
    resolution_s: float
    alias_free_s: tuple[float, float]
    dc: float | None
    about_dc: str
    shown_s: tuple[float, float]  # the part that is worth a picture
    findings: tuple[Finding, ...]

    @property
    def distance_m(self) -> Real | None:
        return None if self.metres_per_s is None else self.time_s * self.metres_per_s

    def describe(self) -> list[tuple[str, str]]:
        """Returns the facts as (label, text) pairs for people. The wording may change."""
        first, last = map(self._place, self.alias_free_s)
        way = "there and back" if self.is_reflection else "one way"
        shown = f"{self.response} of {self.parameter}, window {self.window}; times are {way}"
        if self.reference_ohm is not None:
            shown += f"; reference {self.reference_ohm:g} ohm"
        return [
            ("Response", shown),
            ("Resolution", self._place(self.resolution_s)),
            ("Free of aliases", f"{first} to {last}; any later echo wraps round into this"),
            ("0 Hz", self.about_dc),
        ]

    def _place(self, time_s: float) -> str:
        if self.metres_per_s is None:
            return seconds(time_s)
        return f"{seconds(time_s)} ({format_quantity(time_s * self.metres_per_s, 'm', trim=True)})"

    def save(self, path: FilePath, *, overwrite: bool = False, tell: Tell = log) -> None:
        """Writes a table or a picture. An earlier table is kept unless `overwrite` is true."""
        suffix = Path(path).suffix.lower()
        if suffix in (".png", ".svg", ".pdf"):
            from vnacal.views import figures

            figures.save(self._figure(), path)
            return
        if suffix != ".csv":
            raise InputError(f"cannot write {path}: the name must end in .csv, .png, .svg or .pdf")
        columns = {
            "time_s": self.time_s,
            "distance_m": self.distance_m,
            "impedance_ohm": self.impedance_ohm,
            self.response.replace("-", "_"): self.values,
        }
        held = {name: column for name, column in columns.items() if column is not None}
        rows = format_rows(np.column_stack([*held.values()]), b",")
        write_blocks(path, [",".join(held).encode() + b"\n", *rows], overwrite=overwrite, tell=tell)

    def _figure(self) -> "Figure":
        from vnacal.views import figures

        figure, (axes,) = figures.panels(1, 1, width=8.5, height=4.3)
        figures.dress(axes, "")
        figures.add_title(figure, f"{self.parameter} of {self.name}")
        shown = (self.time_s >= self.shown_s[0]) & (self.time_s <= self.shown_s[1])
        x, y = self.time_s[shown] * (self.metres_per_s or 1), self.values[shown]
        if self.metres_per_s is not None:
            scale, label = (1, "Distance (m)") if abs(x).max() > 1 else (1e3, "Distance (mm)")
        else:
            scale, unit = (1e9, "ns") if abs(x).max() > 1e-9 else (1e12, "ps")
            label = f"Time{', there and back' if self.is_reflection else ''} ({unit})"
        axes.set(xlabel=label, ylabel=f"{self.response.capitalize()} response", xmargin=0)
        if self.impedance_ohm is not None and self.reference_ohm is not None:
            # An open leaves the picture, so that the line before it can be read.
            z, most = self.impedance_ohm[shown], 5 * self.reference_ohm
            y = np.minimum(z, 2 * most)
            low, high = min(z.min(), self.reference_ohm), min(z.max(), most)
            margin = max(0.08 * (high - low), 0.01 * self.reference_ohm)
            axes.set(ylabel="Impedance (Ω)", ylim=(low - margin, high + margin))
        axes.plot(x * scale, y, **figures.line_style(0))
        lines = [f"{label}: {text}" for label, text in self.describe()]
        if self.findings:
            lines.append(f"WARNING: {', '.join(dict.fromkeys(x.code for x in self.findings))}")
        figure.supxlabel("\n".join(lines), x=0.01, ha="left", fontsize=8, parse_math=False)
        return figure


def time_domain(
    network: skrf.Network,
    parameter: str = "S11",
    *,
    response: str | None = None,
    window: str = "normal",
    velocity_factor: float | None = None,
    permittivity: float | None = None,
    start: float | str | None = None,
    stop: float | str | None = None,
) -> TimeResponse:
    """Shows one S-parameter against time or distance.

    Args:
        network: A network on an even sweep.
        parameter: The S-parameter, such as "S21".
        response: "step", "impulse" or "band-pass". The default is the step, or band-pass if the
            sweep starts above a tenth of its highest frequency.
        window: "none", "normal" (Kaiser, 6), "maximum" (Kaiser, 13), "hann" or "hamming".
        velocity_factor: The wave's speed as a share of light's, which gives distances.
        permittivity: The line's effective permittivity, in place of `velocity_factor`.
        start: The first time, in seconds or as text such as "2 ns" or "30 cm". The default is the
            start of the range that is free of aliases.
        stop: The last time. Without it, a picture ends soon after the last echo.

    Returns:
        An object with the arrays `time_s` (there and back, for a reflection), `values` (1 for a
            full reflection), `distance_m` and `impedance_ohm`; the last two may be None. It also
            has `resolution_s`, `alias_free_s`, `dc` (the value taken at 0 Hz), `findings`,
            `describe()`, and `save(path)` for a .csv, .png, .svg or .pdf file.

    Raises:
        InputError: The sweep is uneven, or cannot give that response or that range.
    """
    require_even_sweep(network)
    ((parameter, (row, column)),) = parameters_of(network, [parameter]).items()
    f, response = network.f, _response(network.f, response)
    if window not in list(WINDOWS):
        raise InputError(f"unknown window '{window}'; the windows are {', '.join(WINDOWS)}")
    low_pass, taper = response != "band-pass", WINDOWS[window]
    velocity = _velocity(velocity_factor, permittivity)
    metres_per_s = velocity and velocity / (2 if row == column else 1)
    width = transform.resolution(f, taper, low_pass=low_pass)
    alias_free = transform.alias_free(f, low_pass=low_pass)
    first, last = _range(start, stop, metres_per_s, alias_free, width)

    found = doubts_as_corrected(network.comments, "the measurement")
    reference, dc, about_dc = None, None, "not needed; band-pass shows an echo's size, not its kind"
    if low_pass:
        s, z0 = _with_real_reference(network)
        s = s[:, row, column]
        if response == "step" and row == column and not found:
            if (own := ReferenceImpedance.of(network)).label:
                words = f"no impedance is shown, since the data's reference is only a label: {own}"
                found.append(Finding("impedance-is-label", words))
            else:
                reference = float(z0[row])
        respond = transform.step if response == "step" else transform.impulse
        spectrum = transform.from_dc(f, s)
        (t, values), pulse = respond(f, spectrum, taper), transform.impulse(f, spectrum, KAISER)
        other = respond(f, transform.from_dc(f, s, second_opinion=True), taper).values
        dc = float(spectrum[0].real)
        about_dc = _about_dc(f, dc)
    else:
        s = network.s[:, row, column]
        (t, values), pulse = transform.band_pass(f, s, taper), transform.band_pass(f, s, KAISER)
    wanted = (t >= first) & (t <= last)
    if low_pass:
        found += _level_doubts(f, values[wanted], other[wanted])
    found += wrapping(parameter, f, pulse, low_pass=low_pass)
    for finding in found:
        warn(finding)

    echoes = t[is_echo(pulse) & wanted]
    early, late = echoes.min(initial=max(first, 0)), echoes.max(initial=max(first, 0))
    margin = 0.15 * (late - early) + 2 * CLEAR * width
    shown = (
        early - margin / 2 if start is None and early < last else first,
        late + margin if stop is None and len(echoes) else last,
    )
    return TimeResponse(
        name=network.name or "the measurement",
        parameter=parameter,
        response=response,
        window=window,
        time_s=t[wanted],
        values=values[wanted],
        impedance_ohm=None if reference is None else _impedance(values[wanted], reference),
        reference_ohm=reference,
        metres_per_s=metres_per_s,
        is_reflection=row == column,
        resolution_s=width,
        alias_free_s=alias_free,
        dc=dc,
        about_dc=about_dc,
        shown_s=shown,
        findings=(*record_of(network.comments).doubts, *found),
    )


def _response(f: Real, asked: str | None) -> str:
    if asked not in (None, *RESPONSES):
        raise InputError(f"unknown response '{asked}'; the responses are {', '.join(RESPONSES)}")
    if f[0] <= _WIDEST_GAP * f[-1]:
        return asked or "step"
    if asked in (None, "band-pass"):
        return "band-pass"
    raise InputError(
        f"the sweep starts at {format_quantity(f[0], 'Hz')}, too far from 0 Hz for the {asked}"
        f" response. Use {option('response', 'band-pass')}, or start the sweep below"
        f" {format_quantity(_WIDEST_GAP * f[-1], 'Hz')}",
        code="far-from-dc",
    )


def _velocity(factor: float | None, permittivity: float | None) -> float | None:
    if permittivity is not None:
        if factor is not None:
            raise InputError(
                f"give {option('velocity_factor')} or {option('permittivity')}, not both"
            )
        if (permittivity := parse_named("the permittivity", permittivity, "")) < 1:
            raise InputError(f"the permittivity is {permittivity:g}, but it must be at least 1")
        return float(SPEED_OF_LIGHT / np.sqrt(permittivity))
    if factor is None:
        return None
    if not 0 < (factor := parse_named("the velocity factor", factor, "")) <= 1:
        raise InputError(f"the velocity factor is {factor:g}, but it must be above 0 and at most 1")
    return SPEED_OF_LIGHT * factor


def _range(
    start: float | str | None,
    stop: float | str | None,
    metres_per_s: float | None,
    alias_free: tuple[float, float],
    width: float,
) -> tuple[float, float]:
    def time_of(what: str, given: float | str) -> float:
        if not _LENGTH.search(str(given)):
            return parse_named(what, given, "s")
        if metres_per_s is None:
            raise InputError(
                f"{what} is a distance, which needs {option('velocity_factor')} or "
                + option("permittivity")
            )
        return parse_named(what, given, "m") / metres_per_s

    first = alias_free[0] if start is None else time_of("the start", start)
    last = alias_free[1] if stop is None else time_of("the stop", stop)
    slack = 0.005 * (alias_free[1] - alias_free[0])  # the range may be typed as it was printed
    if min(first, last) < alias_free[0] - slack or max(first, last) > alias_free[1] + slack:
        raise InputError(
            f"{seconds(first)} to {seconds(last)} goes beyond the range that is free of aliases,"
            f" {' to '.join(map(seconds, alias_free))}. Check the units, or measure with a smaller"
            " frequency step",
            code="time-beyond-range",
            values={"alias_free_s": alias_free},
        )
    first, last = max(first, alias_free[0]), min(last, alias_free[1])
    if last - first < width:
        raise InputError(
            f"the stop must come after the start by at least the resolution, {seconds(width)}"
        )
    return first, last


def _with_real_reference(network: skrf.Network) -> tuple[Complex, Real]:
    """A step is a real signal, so its reference must be one resistance at all frequencies."""
    own = ReferenceImpedance.of(network)
    if own.label or (own.by_port and not own.is_complex):
        return network.s, network.z0[0].real
    s = comparable(network, "the measurement", ReferenceImpedance(50))
    return s, np.full(network.nports, 50.0)


def _impedance(reflection: Real, z0: float) -> Real:
    """Infinite at and beyond an open, where the formula would turn negative."""
    with np.errstate(divide="ignore"):
        return z0 * (1 + reflection) / np.maximum(1 - reflection, 0)


def _about_dc(f: Real, dc: float) -> str:
    value = f"{round(dc, 3) + 0:.3f}"
    if f[0] == 0:
        return f"{value}, as in the data"
    lowest = format_quantity(f[0], "Hz", trim=True)
    return (
        f"not measured; taken as {value}, which leaves the step flattest. What acts only below"
        f" {lowest} is unseen"
    )


def _level_doubts(f: Real, values: Real, second_opinion: Real) -> list[Finding]:
    shift = np.abs(values - second_opinion).max()
    if shift <= _LEVEL_DOUBT * (1 + np.abs(values).max()):
        return []
    remedy = "a smaller step" if f[0] == 0 else "a lower first frequency and a step equal to it"
    words = (
        f"the response's level is in doubt: estimated without the lowest points, it moves by"
        f" {shift:.2g}. Measure with {remedy}, or use " + option("response", "band-pass")
    )
    return [Finding("time-level-uncertain", words, values={"shift": float(shift)})]
