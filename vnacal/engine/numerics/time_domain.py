"""Takes one evenly swept trace into the time domain, and gates it there.

scikit-rf transforms and gates. Its own way to 0 Hz draws a straight line through two points, and
its usual gate weakens whatever is off centre, so what it is given is prepared here.
"""

from typing import NamedTuple

import numpy as np
import skrf
from scipy.fft import next_fast_len
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline
from scipy.linalg import solve_toeplitz
from scipy.signal import get_window

from vnacal.engine.numerics.arrays import Complex, Real

Window = str | tuple[str, float]

KAISER: Window = ("kaiser", 6)  # side lobes of 0.6 %
CLEAR = 4  # resolutions from an echo, beyond which it has died away
GATE_MARGIN = 1.25  # resolutions between an echo and a gate's end, for it to be kept or removed

_OVERSAMPLING = 8
_LEAD = 0.1  # the share of the period that is taken to lie before time zero
_HARMONIC = 1e-3  # of a step
_ROUNDS = 30


class Trace(NamedTuple):
    """One period of a response. A lone echo's peak, or step, is as high as its reflection."""

    t: Real
    values: Real


def step_of(f: Real) -> float:
    return float(f[-1] - f[0]) / (len(f) - 1)


def is_harmonic(f: Real) -> bool:
    steps = f[0] / step_of(f)
    return bool(abs(steps - round(steps)) < _HARMONIC)


def resolution(f: Real, window: Window, *, low_pass: bool) -> float:
    """The width of an impulse at half its height, which is also about a step's rise time."""
    pulse = np.abs(np.fft.rfft(get_window(window, 256), 256**2))
    cells = 2 * np.argmax(pulse < pulse[0] / 2) / 256
    return float(cells / (2 * f[-1] if low_pass else f[-1] - f[0]))


def alias_free(f: Real, *, low_pass: bool) -> tuple[float, float]:
    """The period that is shown. Interpolating takes what is later than half of it for early."""
    period = 1 / step_of(f)
    lead = max(_LEAD * period, 2 * CLEAR * resolution(f, KAISER, low_pass=low_pass))
    if lead > period / 2 or (low_pass and not is_harmonic(f)):
        lead = period / 2
    return -lead, period - lead


def band_pass(f: Real, s: Complex, window: Window) -> Trace:
    t, pulse = _impulse(s, step_of(f), window, alias_free(f, low_pass=False)[0], low_pass=False)
    return Trace(t, np.abs(pulse))


def impulse(f: Real, spectrum: Complex, window: Window) -> Trace:
    """`spectrum` is what `from_dc` made of the sweep `f`."""
    start = alias_free(f, low_pass=True)[0]
    t, pulse = _impulse(spectrum, step_of(f), window, start, low_pass=True)
    return Trace(t, pulse.real)


def step(f: Real, spectrum: Complex, window: Window) -> Trace:
    """It is zero shortly before time zero."""
    t, pulse = impulse(f, spectrum, window)
    area = impulse(f, np.ones_like(spectrum), window).values.sum()
    level = cumulative_trapezoid(pulse, initial=0) / area
    clear = max(-CLEAR * resolution(f, window, low_pass=True), t[0] / 2)
    return Trace(t, level - level[(t >= 2 * clear) & (t <= clear)].mean())


def from_dc(f: Real, s: Complex, *, second_opinion: bool = False) -> Complex:
    """The trace at 0 Hz and at each multiple of its step.

    A second opinion does without the lowest points and interpolates more crudely. How far it
    moves a response shows how much of that is guessed.
    """
    df = step_of(f)
    missing = int(np.ceil(f[0] / df - _HARMONIC))
    if not is_harmonic(f):
        wanted = df * np.arange(missing, int(f[-1] / df) + 1)
        # The mean delay is taken out, so that the spline has less to follow.
        delay = np.clip(-np.angle(np.vdot(s[:-1], s[1:])), 0, np.pi) / df
        order = min(3 if second_opinion else 5, len(f) - 1)
        s = make_interp_spline(f, s * np.exp(1j * delay * f), order)(wanted)
        s = s * np.exp(-1j * delay * wanted)
    spectrum = np.pad(s, (missing, 0))
    if second_opinion:
        missing = max(2 * missing, 1)
    return _filled(spectrum, missing) if missing else spectrum


def _filled(spectrum: Complex, missing: int) -> Complex:
    """With the lowest values that leave the step flattest, as it is between a line's echoes.

    That is the least sum of the impulse response's magnitudes, by reweighted least squares.
    """
    points = len(spectrum)
    taper = get_window(KAISER, 2 * points)[points:]
    tapered = spectrum * taper
    tapered[:missing] = 0
    known = pulse = np.fft.irfft(tapered, 4 * next_fast_len(points))
    if not known.any():
        return np.zeros_like(spectrum)
    for _ in range(_ROUNDS):
        weights = 1 / np.maximum(np.abs(pulse), 1e-6 * np.abs(known).max())
        column = np.fft.fft(weights)[: 2 * missing - 1]
        wanted = -len(known) * np.fft.fft(weights * known)[np.arange(1 - missing, missing)]
        tapered[:missing] = solve_toeplitz(column, wanted)[missing - 1 :]
        pulse = np.fft.irfft(tapered, len(known))
    return np.asarray(tapered / taper)


def _impulse(
    s: Complex, df: float, window: Window, start: float, *, low_pass: bool
) -> tuple[Real, Complex]:
    count = _OVERSAMPLING * next_fast_len(2 * len(s) - 1 if low_pass else len(s))
    pulse, unit = (
        _network(values, df).impulse_response(window, n=count, bandpass=not low_pass)[1]
        for values in (s, np.ones_like(s))
    )
    samples = np.arange(count) + int(np.ceil(start * df * count))
    return samples / (df * count), pulse[(samples + count // 2) % count] / np.abs(unit).max()


def _network(s: Complex, df: float) -> skrf.Network:
    return skrf.Network(frequency=skrf.Frequency.from_f(df * np.arange(len(s)), unit="Hz"), s=s)


def gated(f: Real, s: Complex, start: float, stop: float) -> Complex:
    """What lies between the two times.

    The gate is flat, and falls within one resolution at each end, where it passes half. The result
    is scaled so that an echo at its centre is kept exactly, even at the band's edges.
    """
    df, edge = step_of(f), resolution(f, KAISER, low_pass=False)
    span = stop - start + edge
    taper = get_window(KAISER, len(f), fftbins=False)
    centred = np.exp(1j * np.pi * df * np.arange(len(f)) * (start + stop))

    def passed(values: Complex) -> Complex:
        # The zeros keep the band's two ends apart, and let the gate's ends fall between samples.
        padded = _network(np.pad(values * taper, (0, (_OVERSAMPLING - 1) * len(f))), df)
        shape = ("tukey", 2 * edge / span)
        result = skrf.time.time_gate(
            padded, -span / 2, span / 2, window=shape, fft_window=None, t_unit="s"
        )
        return np.asarray(result.s[: len(f), 0, 0])

    return np.asarray(passed(s * centred) / passed(np.ones_like(s)) / centred)


def gate_error(f: Real, span: float) -> Real:
    """At each frequency, the most that a gate loses of an echo inside or passes of one outside.

    That is as a share of the echo, for those at least `GATE_MARGIN` from the gate's ends.
    """
    width = resolution(f, KAISER, low_pass=False)
    error = np.zeros(len(f))
    for distance in width * np.array([GATE_MARGIN, 1.5, 1.75, 2, 3]):
        inside, outside = max(span / 2 - distance, 0), min(span / 2 + distance, 0.5 / step_of(f))
        for time, wanted in ((inside, 1), (outside, 0)):
            echo = np.exp(-2j * np.pi * np.linspace(f[0], f[-1], len(f)) * time)
            error = np.maximum(error, np.abs(gated(f, echo, -span / 2, span / 2) - wanted * echo))
    return error
