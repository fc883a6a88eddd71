"""Splits a 2x-thru into its two fixtures, as in IEEE 370.

scikit-rf does the splitting. It is given the one kind of sweep that it handles rightly: whole
multiples of a whole number of hertz, without 0 Hz, and labelled 50 ohm.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np
import skrf
from skrf.calibration import deembedding as rf

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.grids import describe_grid, same_grid
from vnacal.errors import InputError
from vnacal.files.tables import make_network
from vnacal.findings import Finding, option
from vnacal.units import format_quantity

_FEWEST_POINTS = 10
_FEWEST_TURNS = 2  # of the thru's phase; with fewer, its halves overlap in time
_MOST_TURN = 0.24  # in a step; at a quarter, the far end's echo wraps round to negative times
_MOST_TURN_WITHOUT_ECHO, _NO_ECHO = 0.45, 0.01
_MOST_REFLECTION = 0.7  # half of the power
_TRUSTED, _DOUBTFUL = 0.025, 0.05  # errors in S: where the top begins, and what is warned of
_USUAL_GAIN_DB = 1  # that the top gives a lossless device
_USUAL_TOP = 0.25  # the share of the band that the edge of the sweep may cost a good split
_NOTHING = np.array([[0, 1], [1, 0]])
_PULSE_SAMPLES = 3  # how far the windowed pulse reaches ahead of its peak
_LIKE_FIXTURES = 0.0125  # as a reflection; IEEE 370's best class allows 2.5 % of the impedance
_MILD_DEVICE, _STRONG_DEVICE = 0.3, 0.5  # reflections that impair, and spoil, the correction
_CUTS = (0.95, 0.9, 0.85)


def delay_s(f: Real, trace: Complex) -> float:
    """Taken as a lag at every step, so that a coarse sweep does not pass for a short line."""
    steps, turns = np.diff(f), trace[1:] * trace[:-1].conj()
    if not (steps > 0).any():
        return 0.0
    fine = (steps > 0) & (steps <= 1.001 * np.median(steps[steps > 0]))
    lag = (np.pi / 4 - np.angle(turns[fine].sum())) % (2 * np.pi) - np.pi / 4
    rough = lag / (2 * np.pi * steps[fine].mean())
    rest = np.unwrap(np.angle(trace * np.exp(2j * np.pi * f * rough)))
    return float(rough - np.polyfit(f, rest, 1)[0] / (2 * np.pi))


def is_long(thru: skrf.Network, less_s: float = 0) -> bool:
    return bool((delay_s(thru.f, thru.s[:, 1, 0]) - less_s) * thru.f[-1] >= _FEWEST_TURNS)


class Split:
    """The halves of a thru, how well they are known, and their removal.

    With `corrected`, each measurement's own reflections give the impedance of its fixtures.
    """

    def __init__(self, thru: skrf.Network, corrected: bool = False) -> None:
        self._thru, self.corrected = thru, corrected
        self._delay_s = delay_s(thru.f, thru.s[:, 1, 0])
        self._grid = self._harmonic_grid()
        self._require_low_reflection()
        self._even = self._on_grid(thru)
        self._halves = self._split(self._even, self._even)
        self.trusted_hz, self._error = self._trust()

    @property
    def is_doubtful(self) -> bool:
        return self._error > _DOUBTFUL

    def remover(self, f: Real) -> Callable[[skrf.Network], skrf.Network]:
        """Of the thru's own halves, from measurements on that grid."""
        return self._remover(self._halves, f)

    def corrected_remover(self, measured: skrf.Network) -> Callable[[skrf.Network], skrf.Network]:
        if not same_grid(measured.f, self._thru.f):
            raise InputError(
                "the impedance correction needs the measurement on the thru's own frequencies"
                f" ({describe_grid(self._thru.f)}); the method 2x-thru does not",
                code="grid-differs",
            )
        return self._remover(self._split(self._even, self._on_grid(measured)), measured.f)

    @cached_property
    def report(self) -> str:
        """IEEE 370's self-check removes the halves from the thru, which should leave nothing."""
        f = self._thru.f
        left_over = self.remover(f)(self._thru).s[f <= self.trusted_hz, 1, 0]
        if len(left_over) == 0:
            return "No part of the 2x-thru's band can be trusted."
        db, degrees = abs(20 * np.log10(abs(left_over))).max(), abs(np.angle(left_over, True)).max()
        top = "The split holds to the top of the band."
        if self.trusted_hz < f[-1]:
            share = 1 - self.trusted_hz / f[-1]
            top = f"Do not rely on the top {share:.1%} of the band, above {_hz(self.trusted_hz)}."
        return (
            f"Self-check of the 2x-thru: without its halves it is within {db:.3f} dB and"
            f" {degrees:.2f} degrees of nothing (IEEE 370 allows 0.1 dB and 1 degree). {top}"
        )

    def doubts(self, measured: skrf.Network, bare: skrf.Network) -> list[Finding]:
        f, found = measured.f, []
        if self.corrected:
            found = self._device_in_correction(measured, bare)
        elif same_grid(f, self._thru.f):
            found = self._unlike_fixtures(measured)
        if self.is_doubtful and self.trusted_hz < f[-1]:
            band = float(max(self.trusted_hz, f[0])), float(f[-1])
            words = (
                f"the fixtures cannot be found well from {_hz(band[0])} up, where the result may be"
                f" wrong by {min(self._error, 1):.2f} or more in S. The thru reflects up to"
                f" {_reflection(self._thru).max():.2f}, and transmits as little as"
                f" {abs(self._thru.s[:, 1, 0]).min():.2f}"
            )
            values = {"error": self._error}
            found.append(Finding("thru-split-doubtful", words, ("thru",), None, band, values))
        return found

    def explains(self, gain: Finding) -> bool:
        """Whether it is slight, and lies in the top of the band that the report names."""
        assert gain.band_hz is not None
        return gain.band_hz[0] > self.trusted_hz and gain.values["gain_db"] < _USUAL_GAIN_DB

    @cached_property
    def _uncorrected(self) -> "Split":
        return Split(self._thru)

    def _device_in_correction(self, measured: skrf.Network, bare: skrf.Network) -> list[Finding]:
        """The correction takes up to a fifth of the device's reflection for the fixtures'.

        So it may change the result only by what their impedance explains: a step at each end of
        each fixture.
        """
        f = bare.f
        plain = self._uncorrected.remover(f)(measured).s
        change = (abs(bare.s - plain) / np.maximum(abs(plain), 1)).max(axis=(1, 2))
        most = float(change[f <= (1 - _USUAL_TOP) * f[-1]].max())
        step, are_alike, device = self._against_thru(measured)
        if most <= _DOUBTFUL + (4 * step if device < _STRONG_DEVICE else 0):
            return []
        words = (
            f"the impedance correction changes the result by {most:.2f} in S, and much of that may"
            " be the device's own reflection, which it takes for the fixtures'"
        )
        if are_alike and not self._uncorrected.is_doubtful:
            words += f". They are like the thru's, so use {option('method', '2x-thru')}"
        return [Finding("fixtures-take-reflection", words, values={"change": most})]

    def _unlike_fixtures(self, measured: skrf.Network) -> list[Finding]:
        step, are_alike, device = self._against_thru(measured)
        if are_alike:
            return []
        words = (
            f"the impedance of the measurement's fixtures differs from the thru's by about"
            f" {2 * step:.0%}, so the result may be wrong by {2 * step:.2f} or more in S"
        )
        if device < _MILD_DEVICE and step > _TRUSTED:  # the correction has an error of its own
            words += f". {option('method', '2x-thru-zc')} lessens that"
        values = {"impedance_error": 2 * step}
        return [Finding("fixtures-unlike-thru", words, ("thru",), values=values)]

    def _against_thru(self, measured: skrf.Network) -> tuple[float, bool, float]:
        """The step to the fixtures' impedance; whether it is slight; the device's reflection.

        Until the device's echo is back, a step must meet the same impedances as in the thru.
        """
        count = len(self._grid)
        window = np.cos(np.pi / 2 * self._grid / self._grid[-1])[:, None] ** 2
        change = np.diagonal(self._on_grid(measured).s - self._even.s, axis1=1, axis2=2)
        impulse = np.fft.irfft(np.vstack([np.zeros(2), change * window]), axis=0)
        impulse = np.roll(impulse, _PULSE_SAMPLES, axis=0)
        impulse -= np.median(impulse[-count // 2 :], axis=0)  # for the unknown value at 0 Hz
        samples = int(2 * self._grid[-1] * self._delay_s)
        step = abs(impulse[:samples].cumsum(axis=0)).max()
        ringing = abs(impulse[-samples:].cumsum(axis=0)).max()  # the device's, wrapped round
        device = np.median(abs(change / self._even.s[:, 1, :1]), axis=0).max()
        return float(step), step < _LIKE_FIXTURES + 3 * ringing, float(device)

    def _harmonic_grid(self) -> Real:
        f = self._thru.f
        if len(np.unique(f)) < _FEWEST_POINTS:
            raise InputError(
                f"2x-thru needs {_FEWEST_POINTS} frequencies, and the thru has {describe_grid(f)}",
                code="grid-too-coarse",
            )
        if not is_long(self._thru):
            raise InputError(
                f"the thru is only {360 * abs(self._delay_s) * f[-1]:.0f} degrees long, too short"
                f" for 2x-thru to tell its halves apart in time; that needs {360 * _FEWEST_TURNS}",
                code="thru-too-short",
            )
        has_echo = self.corrected or _reflection(self._thru).max() > _NO_ECHO
        widest = (_MOST_TURN if has_echo else _MOST_TURN_WITHOUT_ECHO) / self._delay_s
        step = max(f[0], np.diff(f).max())
        if step > widest:
            raise InputError(
                f"the thru is {format_quantity(self._delay_s, 's')} long or more, so 2x-thru needs"
                f" a sweep whose first frequency and step are both below {_hz(widest)}; this one"
                f" has {describe_grid(f)}",
                code="grid-too-coarse",
                values={"step_hz": widest},
            )
        count = self._usable(max(_FEWEST_POINTS, round(f[-1] / step)))
        return np.asarray(np.arange(1.0, count + 1) * round(f[-1] / count))

    def _usable(self, count: int) -> int:
        """scikit-rf's impedance correction fails at counts for which this range rounds too long."""
        while (
            self.corrected
            and len(np.arange(np.pi / count, np.pi + np.pi / count, np.pi / count)) != count
        ):
            count -= 1
        return count

    def _require_low_reflection(self) -> None:
        """Refuses if the band below the large reflections would be too short to split."""
        f = self._thru.f[_reflection(self._thru) > _MOST_REFLECTION]
        if len(f) and f[0] * self._delay_s < _FEWEST_TURNS:
            raise self._reflects_too_much()

    def _reflects_too_much(self) -> InputError:
        reflection = _reflection(self._thru)
        return InputError(
            f"the thru reflects too much for 2x-thru to split it: {reflection.max():.2f} at"
            f" {_hz(self._thru.f[reflection.argmax()])}. It needs fixtures that are better matched",
            code="thru-reflects-too-much",
        )

    def _on_grid(self, network: skrf.Network) -> skrf.Network:
        s = _interpolated(network.f, network.s, self._grid, self._delay_s)
        return _at_50_ohm(self._grid, s)

    def _split(self, thru: skrf.Network, measured: skrf.Network) -> tuple[Complex, Complex]:
        """Each half has its port 1 at the analyzer."""
        # It fails in either way where it finds a negative impedance.
        with suppress(ValueError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            if self.corrected:
                found = rf.IEEEP370_SE_ZC_2xThru(thru, measured)
            else:
                found = rf.IEEEP370_SE_NZC_2xThru(thru)
            if np.isfinite([found.s_side1.s, found.s_side2.s]).all():
                return found.s_side1.s, found.s_side2.s
        if np.array_equal(thru.s, measured.s):
            raise self._reflects_too_much()
        raise InputError(
            "the device reflects too much for the impedance correction; use "
            + option("method", "2x-thru")
        )

    def _remover(
        self, halves: tuple[Complex, Complex], f: Real
    ) -> Callable[[skrf.Network], skrf.Network]:
        # Near 0 Hz, loss changes too fast to interpolate. What the thru then keeps is shared out.
        low = self._thru.f < 3 * self._grid[0]
        known = _at_50_ohm(self._thru.f[low], self._thru.s[low])
        left, right = self._inverses(self._halves, known.f)
        excess = ((left**known**right).s - _NOTHING) / 2
        traces = np.stack([np.interp(f, known.f, each) for each in excess.reshape(-1, 4).T], 1)
        traces[f >= 2 * self._grid[0]] = 0
        share = _at_50_ohm(f, _NOTHING + traces.reshape(-1, 2, 2)).inv
        left, right = self._inverses(halves, f)
        left, right = share**left, right**share
        return lambda device: make_network(
            f, (left ** _at_50_ohm(f, device.s) ** right).s, device.z0, []
        )

    def _inverses(self, halves: tuple[Complex, Complex], f: Real) -> list[skrf.Network]:
        left, right = (
            _at_50_ohm(f, _interpolated(self._grid, s, f, self._delay_s / 2)) for s in halves
        )
        return [left.inv, right.flipped().inv]

    def _trust(self) -> tuple[float, float]:
        """Up to what frequency the split holds, and its worst error below the usual top.

        The gate in time rings at the edge of the band. Splitting a narrower band moves that edge to
        where the whole band's halves can show the error.
        """
        errors = []
        for cut in _CUTS:
            count = self._usable(max(_FEWEST_POINTS - 1, round(cut * len(self._grid))))
            thru = self._even[:count]
            change = [
                abs(narrow - whole[:count]).max(axis=(1, 2))
                for narrow, whole in zip(self._split(thru, thru), self._halves, strict=True)
            ]
            inside = (change[0] + change[1]) / 2 / abs(thru.s[:, 1, 0])
            errors.append(np.interp(self._grid / self._grid[-1], thru.f / thru.f[-1], inside))
        self_check = abs(self.remover(self._grid)(self._even).s - _NOTHING).max(axis=(1, 2))
        error = np.maximum(np.median(errors, axis=0), self_check / 2)
        bad = np.flatnonzero(error > _TRUSTED)
        if len(bad) == 0:
            return float(self._thru.f[-1]), 0.0
        return float(bad[0] * self._grid[0]), float(
            error[: round((1 - _USUAL_TOP) * len(error))].max()
        )


def _at_50_ohm(f: Real, s: Complex) -> skrf.Network:
    return make_network(f, s, 50.0, [])


def _reflection(thru: skrf.Network) -> Real:
    return np.asarray(np.maximum(abs(thru.s[:, 0, 0]), abs(thru.s[:, 1, 1])))


def _interpolated(f: Real, s: Complex, wanted: Real, delay: float) -> Complex:
    """Down to 0 Hz, as S at a negative frequency is the conjugate.

    Echoes come between no delay and twice `delay`, so taking that out leaves the slowest traces.
    """
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    slow = s * np.exp(2j * np.pi * f * delay)[:, None, None]
    # A point just above 0 Hz and its mirror image would turn their noise into a steep slope.
    mirrored = f > np.diff(f)[0] / 4
    both, first = np.unique(np.concatenate([f, -f[mirrored]]), return_index=True)
    spline = make_interp_spline(both, np.concatenate([slow, slow[mirrored].conj()])[first], k=5)
    return np.asarray(spline(wanted) * np.exp(-2j * np.pi * wanted * delay)[:, None, None])


def _hz(frequency: float) -> str:
    return format_quantity(frequency, "Hz", digits=3, trim=True)
