"""The physics between an analyzer's receivers and whatever is connected."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from vnacal_drivers.arrays import Complex, Real, matrix
from vnacal_drivers.errors import SettingError
from vnacal_drivers.sim.devices import DEVICES
from vnacal_drivers.sim.flaws import Flaws, is_lifted
from vnacal_drivers.sim.options import BenchOptions
from vnacal_drivers.sim.parts import Part, is_two_port, scattering

# No receiver reads exactly zero; a trace of zeros means that nothing was swept.
_NOISE_FLOOR = 1e-18
_ADJUSTABLE = ("noise", "leakage", "crosstalk", "drift", "test_set")


class _Port:
    """A coupler, a lossy cable and a probe, and the termination behind them when idle."""

    def __init__(self, rng: np.random.Generator, delay_s: float, termination: float) -> None:
        self._delay_s = delay_s * rng.uniform(0.95, 1.05)
        self._loss_db = rng.uniform(2.0, 3.0)
        self._receiver = rng.uniform(0.85, 1.0) * np.exp(2j * np.pi * rng.random())
        # Two echoes each, for directivity, source match and the idle termination.
        sizes = np.array([[0.03, 0.02], [0.07, 0.04], [termination, 0.03]])
        self._echoes = (
            sizes * rng.uniform(0.8, 1.2, (3, 2)) * np.exp(2j * np.pi * rng.random((3, 2)))
        )
        self._echo_delays_s = rng.uniform([0.05, 0.5], [0.3, 1.0], (3, 2)) * self._delay_s
        self._wander = np.exp(2j * np.pi * rng.random(2))

    def terms(self, f: Real, drifted: float) -> tuple[Complex, ...]:
        """Directivity, source match, the paths in and out, and the idle termination."""
        rising = f / (f + 20e9)
        turning = np.exp(-2j * np.pi * self._echo_delays_s[..., None] * f)
        directivity, match, idle = (self._echoes[..., None] * turning).sum(axis=1) * (0.5 + rising)
        loss = 10 ** (-self._loss_db * np.sqrt(2 * rising) / 20)
        phase = 0.5 * drifted * rising - 2 * np.pi * f * self._delay_s
        inward = np.asarray(loss * np.exp(1j * phase), dtype=complex)
        outward = inward * self._receiver
        directivity = directivity + 0.3 * drifted * self._wander[0] * inward * outward
        return directivity, match + 0.2 * drifted * self._wander[1], inward, outward, idle


class Bench:
    def __init__(self, options: BenchOptions) -> None:
        self.options = options
        fixed, self.rng = np.random.default_rng(options.seed).spawn(2)
        self._ports = (_Port(fixed, 0.42e-9, 0.11), _Port(fixed, 0.55e-9, 0.17))
        self._leak_phases = np.exp(2j * np.pi * fixed.random(2))
        self._drift_origin = (0.0, 0.0)  # a time, and how far the bench had drifted by then
        self._flaws = Flaws(options, options.seed)
        self._parts: dict[str, Part] = {}
        self._last_waves: tuple[object, dict[int, dict[str, Complex]]] | None = None
        self.truth: Callable[[Real], Complex]
        self._device: Callable[[Real], Complex]  # before its landing
        self._lifted: tuple[bool, bool]
        self.connected: tuple[Part | str | None, Part | str | None]
        self.on_change: Callable[[], None] = lambda: None
        self.connect(options.device)

    @property
    def names(self) -> list[str]:
        return list(DEVICES | self._parts)

    def define(self, name: str, part: Part) -> None:
        self._parts[name] = _usable(part)

    def connect(self, port1: Part | str | None, port2: Part | str | None = None) -> None:
        alone = port1 if isinstance(port1, str) and port2 is None else None
        lifted = False, False
        if alone in DEVICES and alone not in self._parts:
            truth = DEVICES[alone]
        else:
            first, second = self._part(port1), self._part(port2)
            if second is not None and any(p and is_two_port(p) for p in (first, second)):
                raise SettingError("a two-port joins the ports, so it is connected alone")
            made = self._flaws.as_made
            truth = partial(scattering, made(first, 1), made(first if alone else second, 2))
            if not (first and is_two_port(first)):
                lifted = is_lifted(first), is_lifted(first if alone else second)
        self._device, self._lifted = truth, lifted
        self.truth = self._flaws.landed(truth, lifted)
        self.connected, self._turned = (port1, port2), False
        self.on_change()

    def turn_round(self) -> None:
        device = self._device
        self._device = lambda f: device(f)[:, ::-1, ::-1]
        self._lifted = self._lifted[::-1]
        self.truth = self._flaws.landed(self._device, self._lifted)
        self._turned = not self._turned
        self.on_change()

    def describe(self) -> str:
        """What is connected, by the names that would connect it where it has any."""
        first, second = self.connected
        alone = second is None and (isinstance(first, str) or (first and is_two_port(first)))
        names = [_name(first)] if alone else dict.fromkeys(map(_name, self.connected))
        return " ".join(names) + (", turned round" if self._turned else "")

    def _part(self, wanted: Part | str | None) -> Part | None:
        if not isinstance(wanted, str):
            return None if wanted is None else _usable(wanted)
        if wanted in self._parts:
            return self._parts[wanted]
        if wanted == "air":
            return None
        if wanted in DEVICES:
            raise SettingError(f"the {wanted} joins the ports, so it is connected alone")
        raise SettingError(f"the bench has no {wanted!r}, only {', '.join(self.names)}")

    def adjust(self, changes: Mapping[str, float | str], now_s: float) -> None:
        if fixed := [name for name in changes if name not in _ADJUSTABLE]:
            raise SettingError(f"{fixed[0]!r} cannot be adjusted, only {', '.join(_ADJUSTABLE)}")
        checked = BenchOptions.of(**changes)
        self._drift_origin = (now_s, self._drifted(now_s))
        self.options = replace(self.options, **{name: getattr(checked, name) for name in changes})

    def _drifted(self, now_s: float) -> float:
        since_s, already = self._drift_origin
        return already + self.options.drift * (now_s - since_s) / 3600

    def receivers(self, f: Real, now_s: float, noise_gain: float) -> dict[int, dict[str, Complex]]:
        """For each driven port, what a1, b1, a2 and b2 read in one sweep."""
        options = self.options
        noise = max(options.noise * noise_gain, _NOISE_FLOOR) / np.sqrt(2)
        readings = {}
        for port, waves in self._waves(f, self._drifted(now_s), self.truth(f)).items():
            # Only ratios mean anything: the source's phase is new in every sweep.
            source = np.exp(2j * np.pi * self.rng.random())
            scatter = self.rng.standard_normal((len(waves), 2 * len(f))).view(complex)
            readings[port] = {
                name: source * (wave + added)
                for (name, wave), added in zip(waves.items(), noise * scatter, strict=True)
            }
        if options.test_set == "one-path":
            # Asked for port 2, such a test set silently measures port 1 again.
            mirror = {"a1": "a2", "b1": "b2", "a2": "a1", "b2": "b1"}
            readings[2] = {mirror[name]: wave for name, wave in readings[1].items()}
        return readings

    def _waves(self, f: Real, drifted: float, s: Complex) -> dict[int, dict[str, Complex]]:
        """Without noise. They are kept, as an 8510 sweeps each connection several times."""
        options = self.options
        state = (f.tobytes(), drifted, s.tobytes(), options)
        if self._last_waves and self._last_waves[0] == state:
            return self._last_waves[1]
        one, two = (port.terms(f, drifted) for port in self._ports)
        directivity, match, inward, outward = (
            matrix(x, 0, 0, y) for x, y in zip(one[:4], two[:4], strict=True)
        )
        coupling = options.crosstalk * 2j * f / (f + 50e9)
        match = match + matrix(0, coupling, coupling, 0)
        seen = directivity + outward @ s @ np.linalg.solve(np.eye(2) - match @ s, inward)

        waves = {}
        for on, off, termination in ((0, 1, two[4]), (1, 0, one[4])):
            arriving = seen[:, off, on] / (1 - seen[:, off, off] * termination)
            returned = termination * arriving
            leak = options.leakage * self._leak_phases[on] * np.exp(-2j * np.pi * f * 0.1e-9)
            waves[on + 1] = {
                f"a{on + 1}": np.ones(len(f)),
                f"b{on + 1}": seen[:, on, on] + seen[:, on, off] * returned,
                f"a{off + 1}": returned if options.test_set == "full" else np.zeros(len(f)),
                f"b{off + 1}": arriving + leak,
            }
        self._last_waves = state, waves
        return waves


def _name(part: Part | str | None) -> str:
    if part is None or isinstance(part, str):
        return part or "air"
    return part.standard or f"unnamed-{type(part).__name__.lower()}"


def _usable(part: Part) -> Part:
    """Tries a part now, so that a bad one is refused here and not in the middle of a sweep."""
    if not isinstance(part, Part):
        raise SettingError(f"{part!r} is not a part of the simulated bench")
    with np.errstate(all="ignore"):
        if not np.all(np.isfinite(scattering(part, None, np.array([1e9])))):
            raise SettingError(f"this {type(part).__name__} has no finite S-parameters")
    return part
