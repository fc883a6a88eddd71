"""Fits a load so that both reflects come out smooth, in phase as well as in size.

A wrong load moves the two reflects apart, by an amount that turns with their angle at the thru's
centre. The unknowns are the load and all else that may move them, each with the spread that is
usual for it. So the fit also knows how far the readings determine the load.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import lapack

from vnacal.engine.methods.lrrm.fitting import logarithm, outlier_weights, spread_over
from vnacal.engine.methods.lrrm.load_model import Departures, LoadModel, Reflects
from vnacal.engine.methods.lrrm.pairs import taken
from vnacal.engine.numerics.arrays import Complex, Mask, Real, block_sums
from vnacal.engine.tolerances import BENCH_FLOOR, MOST_TO_FIT

Kind = Literal["held", "rl", "rlc", "free"]

# All are empirical.
# An echo is a small reactance at some delay. They lie 1 / (2.4 fmax) apart and reach 10 / fmax.
_ECHOES, _ECHO_STEP = 24, 1 / 2.4
_NEIGHBOURS = np.exp(-0.5 * np.subtract.outer(range(_ECHOES), range(_ECHOES)) ** 2)
_USUAL_ECHO = 0.03
_USUAL_REACTANCE = 2.0  # of l or c, over the resistance
_FITTED = {"held": 0, "rl": 1, "rlc": 2, "free": 2}  # how many of l and c
_BLOCKS = 24  # parts of the sweep, within which ripple is taken to be correlated
_LIKE_NOISE, _MOST_NOISE = 1.5, 0.01  # a residual over its point-to-point part; and by itself
_NOISELESS = 3e-5  # a residual that only simulated readings reach
_ABSURD = 100  # the logarithm of a reflect, with its slope, at a singular point
_MOST_POLE = 1e3  # the effect of unequal landings, beyond which a point is singular
_LINEAR_LOAD, _LINEAR_REACTANCE = 0.25, 0.5  # the longest step, as a reflection and over r
_NUDGE = 1e-7
_NUDGES = _NUDGE * np.eye(2, 3, 1)
_APART = slice(1, None, 2)  # the channels in which the load shows

# What else moves the reflects: standard deviations at the top of the band (judgement).
_OPEN_LOSS, _SHORT_LOSS = 0.003, 0.01
_PHASES = (1.0, 0.05, 0.05, 0.01, 0.01)  # of a reflect, by rising powers of frequency
_LINE_LOSS = 0.01  # and its dispersion, for each radian
_DRIFT = 0.003  # of the analyzer's gain, between the thru and the reflects
_LANDING = 0.01  # the phase by which the reflects differ between the ports
_RESISTANCE = 0.005  # as a reflection; a thru of another impedance looks the same
_CREEP = 0.003  # as a reflection: an inductance is not quite constant


@dataclass(frozen=True, eq=False)
class Fitted:
    model: LoadModel
    kind: Kind
    values: Real  # l in pH and c in fF
    errors: Real
    echoes: Real  # their sizes at the top of the band
    f: Real  # the fit's points
    sampled: Complex  # the load there
    shapes: Complex  # (unknown, point): how that moves with each unknown of the load
    covariance: Real  # of those unknowns
    misfit: float  # what is left of the reflects' ripple; fitting noise does not lower it
    leaves_only_noise: bool
    noiseless: bool  # as only simulated readings are
    log_evidence: float  # Bayes's, of the model; it holds if only noise is left
    flaw_squares: float  # the sum over the flaws that it needs, each over its usual size

    @cached_property
    def reflection(self) -> Complex:
        load = self.model.circuit(self.values)
        if not len(self.echoes):
            return load
        x = self.model.f / self.model.f[-1]
        return np.asarray(load + 1j * x * np.polyval(self.echoes[::-1], _turn(x)))

    @cached_property
    def variances(self) -> Real:
        """Of the load's reflection, at the fit's points."""
        return np.asarray(abs((self.shapes.conj() * (self.covariance @ self.shapes)).sum(axis=0)))

    @property
    def doubt(self) -> float:
        """The standard deviation of the load's reflection, as an rms over the band."""
        return float(np.sqrt(self.variances.mean()))

    def certainty(self, rival: Complex) -> float:
        """By how many standard deviations the true load is nearer to this one than to `rival`."""
        apart = self.sampled - rival
        along = (self.shapes @ apart.conj()).real
        spread = np.sqrt(abs(along @ self.covariance @ along))
        return float(np.vdot(apart, apart).real / (2 * spread + 1e-30))


@dataclass(frozen=True, eq=False)
class _Unknowns:
    """l and c over their scales, the load's flaws, its echoes, and the reflects' flaws."""

    values: Real
    expected: Real
    variances: Real  # about what is expected, before any reading
    shapes: Complex  # (unknown, point): how the load moves with those that are its own

    @property
    def of_load(self) -> slice:
        return slice(len(self.shapes))

    @property
    def echoes(self) -> slice:
        return slice(4, len(self.shapes))

    @property
    def of_reflects(self) -> slice:
        return slice(len(self.shapes), None)

    def beyond_circuit(self) -> Complex:
        return self._moved(self.values, 2)

    def _moved(self, values: Real, first: int) -> Complex:
        parts = values[first : len(self.shapes)] @ self.shapes[first:].view(float)
        return np.asarray(parts.view(complex))

    def take(self, step: Real) -> Real:
        """Moves by `step`, or by as much of it as is still about linear, which is returned."""
        moved = abs(self._moved(step, 0)).max()
        step = step / max(1, moved / _LINEAR_LOAD, abs(step[:2]).max() / _LINEAR_REACTANCE)
        self.values[:] += step
        return step

    def learn_echoes(self, covariance: Real) -> None:
        """MacKay's update, shared among neighbours: an echo seldom falls on one delay."""
        known = 1 - covariance.diagonal()[self.echoes] / self.variances[self.echoes]
        power = _NEIGHBOURS @ self.values[self.echoes] ** 2
        self.variances[self.echoes] = (power + 1e-10) / (_NEIGHBOURS @ known + 1e-3)


class RippleFit:
    """Residuals are (channel, point) arrays at the points `at`; `x` is f over the highest f."""

    def __init__(
        self, model: LoadModel, reflects: Reflects, least_noise: float = BENCH_FLOOR
    ) -> None:
        """No bench is truer than `least_noise`, and no reflect's phase is quite a polynomial."""
        self._least = np.array([least_noise, least_noise, BENCH_FLOOR, BENCH_FLOOR])
        self.model, f = model, model.f
        self.at = spread_over(f, MOST_TO_FIT)
        self._x = x = f[self.at] / f[-1]
        # A bench's flaws grow with frequency.
        self._weights = reflects.conditioning[self.at] ** 2 / np.hypot(0.3, x)
        line_rad = 2 * np.pi * f[-1] * reflects.delay_s
        self._flaws = _reflect_flaws(x, taken(reflects.coordinates, self.at), line_rad)

    def run(self, kind: Kind, start: Real, departures: Departures, steps: int) -> Fitted:
        """Gauss-Newton. Each step also learns the noise, and the delays at which echoes lie.

        The steps are counted, so that the result follows the readings without jumps.
        """
        unknowns = self._unknowns(kind, start)
        slopes, weighted = np.empty((2, 4, len(unknowns.values), len(self._x)))
        slopes[:, unknowns.of_reflects] = -self._flaws
        for number in range(steps):
            circuit, unknowns.shapes[:2] = self._lumped(unknowns.values[:2])
            logs, by_load, usable = self._linear(circuit + unknowns.beyond_circuit(), departures)
            together = (by_load[0] + by_load[1]) * unknowns.shapes
            apart = (by_load[0] - by_load[1]) * unknowns.shapes
            for channel, part in enumerate((together.real, apart.real, together.imag, apart.imag)):
                slopes[channel, unknowns.of_load] = part
            residual = _channels(logs) - unknowns.values[unknowns.of_reflects] @ self._flaws
            if number == 0:
                sound = self._weights * _unspiked(logs, self._weights)
                left, spent = self._without_flaws(residual, sound * usable), np.zeros(4)
            kept, noises = self._weigh(left, sound * usable, spent)
            weights = kept / noises[:, None]
            np.multiply(slopes, weights[:, None], out=weighted)
            information = weighted @ weighted.swapaxes(1, 2)
            pull = (weighted @ (residual * weights)[..., None]).sum(axis=0)[:, 0]
            covariance = _inverse(information.sum(axis=0) + np.diag(1 / unknowns.variances))
            step = -covariance @ (pull + (unknowns.values - unknowns.expected) / unknowns.variances)
            if _FITTED[kind] == 2:
                step = _bounded(step, covariance, _lowest(unknowns) - unknowns.values[:2])
            left = residual + unknowns.take(step) @ slopes
            spent = information.reshape(4, -1) @ covariance.ravel()
            if kind == "free":
                unknowns.learn_echoes(covariance)
        kept, noises = self._weigh(left, sound * usable, spent)
        return self._result(kind, unknowns, covariance, left * kept, noises)

    def _unknowns(self, kind: Kind, start: Real) -> _Unknowns:
        x, echoes = self._x, _ECHOES if kind == "free" else 0
        shapes = np.zeros((4 + echoes, len(x)), dtype=complex)
        shapes[2:4] = _load_flaws(x)
        if echoes:
            shapes[4:] = 1j * x * np.vander(_turn(x), echoes, increasing=True).T
        values, expected, variances = np.zeros((3, len(shapes) + self._flaws.shape[1]))
        values[:2], expected[:2] = start / self.model.scale, self.model.guess / self.model.scale
        variances[:] = 1
        variances[:2], variances[4 : 4 + echoes] = _USUAL_REACTANCE**2, _USUAL_ECHO**2
        held = slice(_FITTED[kind], 2)
        variances[held], expected[held] = 1e-20, values[held]
        return _Unknowns(values, expected, variances, shapes)

    def _result(
        self, kind: Kind, unknowns: _Unknowns, covariance: Real, left: Real, noises: Real
    ) -> Fitted:
        values, variances, scale = unknowns.values, unknowns.variances, self.model.scale
        white = np.sqrt(np.mean(np.diff(left) ** 2, axis=1) / 2 + self._least**2)
        deviance = (
            len(self._x) * np.log(np.mean(left**2, axis=1) + self._least**2).sum()
            + (values - unknowns.expected) ** 2 @ (1 / variances)
            - np.linalg.slogdet(covariance / np.sqrt(np.outer(variances, variances)))[1]
        )
        unknowns.shapes[2:4] = 0  # the load's flaws are no part of its model
        return Fitted(
            model=self.model,
            kind=kind,
            values=np.array([values[0], max(values[1], min(unknowns.expected[1], 0))]) * scale,
            errors=np.sqrt(abs(covariance.diagonal()[:2])) * scale,
            echoes=values[unknowns.echoes],
            f=self.model.f[self.at],
            sampled=self._lumped(values[:2])[0] + unknowns.beyond_circuit(),
            shapes=unknowns.shapes,
            covariance=covariance[unknowns.of_load, unknowns.of_load],
            misfit=float(np.sqrt(noises[_APART].prod())),
            # On a coarse sweep a large ripple looks like noise too.
            leaves_only_noise=bool(
                (noises < np.minimum(_LIKE_NOISE * white, _MOST_NOISE))[_APART].all()
            ),
            noiseless=bool(abs(left[:2]).max() < _NOISELESS),
            log_evidence=float(-deviance / 2),
            flaw_squares=float((values[unknowns.of_reflects] ** 2).sum()),
        )

    def _lumped(self, reactances: Real) -> tuple[Complex, Complex]:
        """The circuit's reflection, and its slopes by l and by c."""
        values = (reactances[:, None] + _NUDGES) * self.model.scale[:, None]
        loads = self.model.circuit(values[..., None], self.at)
        return loads[0], (loads[1:] - loads[0]) / _NUDGE

    def _linear(self, load: Complex, departures: Departures) -> tuple[Complex, Complex, Mask]:
        """The departures' logarithms, their slopes by the load, and where they are of use."""
        found = departures(load + np.array([[0], [_NUDGE]]), self.at)
        logs, slopes = logarithm(found[:, 0]), (found[:, 1] / found[:, 0] - 1) / _NUDGE
        usable = np.asarray((abs(logs) + abs(slopes) < _ABSURD).all(axis=0))
        if usable.all():
            return logs, slopes, usable
        return np.where(usable, logs, 0), np.where(usable, slopes, 0), usable

    def _without_flaws(self, residual: Real, weights: Real) -> Real:
        weighted = self._flaws * weights
        normal = weighted @ weighted.swapaxes(1, 2) + 1e-4 * np.eye(weighted.shape[1])
        sizes = np.linalg.solve(normal, weighted @ (residual * weights)[..., None])
        return np.asarray(residual - (sizes * self._flaws).sum(axis=1))

    def _weigh(self, left: Real, weights: Real, spent: Real) -> tuple[Real, Real]:
        """Each residual's weight and each channel's noise, once `spent` unknowns have left this."""
        scaled = left * weights
        spreads = (
            abs(scaled).sum(axis=1, keepdims=True) * (1.25 / len(weights)) + self._least[:, None]
        )
        # A flaw at one frequency shows in every channel.
        outlying = ((scaled / (3 * spreads)) ** 2).sum(axis=0)
        kept = 1 / np.sqrt(1 + outlying)
        scaled *= kept
        # Ripple does not average out as noise does, so it counts by the sums of whole blocks.
        blocks = block_sums(scaled, _BLOCKS)
        power = np.maximum((scaled**2).sum(axis=1), (blocks**2).sum(axis=1)) / len(weights)
        power /= np.maximum(1 - spent / blocks.shape[1], 0.3)
        # No load moves the reflects together, and their own flaws move them apart just as much.
        power[_APART] = np.maximum(power[_APART], power[::2])
        noises = np.sqrt(power + self._least**2)
        return weights * kept, noises


def _turn(x: Real) -> Complex:
    """From one echo to the next."""
    return np.asarray(np.exp(-2j * np.pi * _ECHO_STEP * x))


def _unspiked(logs: Complex, weights: Real) -> Real:
    """A weight that is near 1, but at a corrupt point and beside it."""
    bends = abs(logs[:, 2:] - 2 * logs[:, 1:-1] + logs[:, :-2]).sum(axis=0) * weights[1:-1]
    most = len(bends) * 3 // 4
    found = outlier_weights(bends, 3 * np.partition(bends, most)[most] + 1e-3)
    return np.concatenate([found[:1], found, found[-1:]])


def _inverse(matrix: Real) -> Real:
    scale = 1 / np.sqrt(matrix.diagonal())
    scales = scale[:, None] * scale
    scaled = matrix * scales
    scaled.flat[:: len(scale) + 1] += 1e-14
    factor, failed = lapack.dpotrf(scaled.T, overwrite_a=True)
    if failed:
        return np.asarray(np.linalg.pinv(matrix * scales, hermitian=True) * scales)
    root = lapack.dtrtri(factor, overwrite_c=True)[0] * scale[:, None]
    return np.asarray(root @ root.T)


def _lowest(unknowns: _Unknowns) -> Real:
    """Neither l nor c turns negative, unless the kit's is.

    Beside a given l - r²c, l acts as its square, and no step would leave zero once it got there.
    """
    least = np.minimum(unknowns.expected[:2], 0)
    return np.array([least[0] + (unknowns.values[0] - least[0]) / 4, least[1]])


def _bounded(step: Real, covariance: Real, lowest: Real) -> Real:
    """The best step whose first two parts are no lower than `lowest`."""
    if (step[:2] >= lowest).all():
        return step
    for held in (0, 1):
        push = (lowest[held] - step[held]) / covariance[held, held]
        moved = step + push * covariance[held]
        if push > 0 and moved[1 - held] >= lowest[1 - held]:
            return np.asarray(moved)
    return np.asarray(
        step + np.linalg.solve(covariance[:2, :2], lowest - step[:2]) @ covariance[:2]
    )


def _channels(logs: Complex) -> Real:
    """The sum and the difference of the two reflects' gains, and the same of their phases."""
    together, apart = logs[0] + logs[1], logs[0] - logs[1]
    return np.array([together.real, apart.real, together.imag, apart.imag])


def _load_flaws(x: Real) -> Complex:
    """(flaw, point) changes of the load that a fit allows for, but leaves out of its result."""
    return np.array([np.full_like(x, _RESISTANCE), 1j * _CREEP * x**2])


def _reflect_flaws(x: Real, coordinates: Complex, line_rad: float) -> Real:
    """(channel, flaw, point) changes of the reflects' logarithms."""
    flat, root, line = np.ones_like(x), np.sqrt(x), _LINE_LOSS * line_rad
    phases = [1j * size * x**power for power, size in enumerate(_PHASES, 1)]
    of_open = [_OPEN_LOSS * shape for shape in (root, x, x**2, x**4)] + phases
    of_short = [_SHORT_LOSS * shape for shape in (flat, root, x**2)] + phases
    of_both = [line * shape for shape in (root, x, 1j * root, 1j * x**2, 1j * x**3)]
    shapes = np.array([*of_open, *of_short, *of_both, _DRIFT * flat, flat])
    flaws = np.array([shapes, shapes])
    flaws[1, : len(of_open)] = flaws[0, len(of_open) : len(of_open) + len(of_short)] = 0
    # Unequal landings make a pole at each singular frequency.
    cosines = coordinates + 1 / coordinates
    pole = (1 / coordinates - coordinates) * 1j * x / (cosines[0] - cosines[1])
    flaws[:, -1] = _LANDING * np.where(abs(pole) < _MOST_POLE, pole, 0)
    return _channels(flaws)
