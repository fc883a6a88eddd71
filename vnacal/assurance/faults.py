"""What the usual faults of a calibration would do to a device whose response is known."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from vnacal.assurance.reference_devices import Response, connections_of
from vnacal.calibration import Calibration
from vnacal.calibration.exclusions import SWAP, Sensitivity
from vnacal.calibration.found_terms import FoundTerms
from vnacal.calibration.planning import build_problem, solve_problem
from vnacal.engine.checks import fault_effects as effects
from vnacal.engine.checks.deviation import Deviation
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Complex, Real, sample, two_port
from vnacal.errors import CheckError, InputError

# A fault that comes in any size is tried at the size that puts some passive device this far off.
_GROSS = 0.2
# Exchanging what is nearly alike is no fault: to count, it must move some device this far.
_HARMFUL = 0.1
_PROBED_POINTS = 101
_PROBED_MISMATCHES = (0, 0.7)  # of the lossless two-ports on which that harm is tried

Points = np.ndarray[tuple[int, ...], np.dtype[np.intp]]
# From a device's true (N, 2, 2) response at some of the calibration's points to the faulty one.
Effect = Callable[[Complex, Points], Complex]


@dataclass(frozen=True)
class _Fault:
    name: str
    variants: tuple[Effect, ...]  # it shows only as well as the least plain of these
    size: float | None = None


class Faults:
    """Those that one calibration could have."""

    def __init__(self, cal: Calibration) -> None:
        self._cal = cal
        self._plan = connections_of(cal)
        # A method that finds its reflects hangs on the centre of the thru.
        self._centred = find_method(cal.method).finds_reflects
        self._thru_is_solved = find_method(cal.method).thru == "reciprocal"
        self._faults = [*self._of_standards(), *filter(self._is_harmful, self._of_exchanges())]

    def shown_by(
        self, truth: Response, limits: Mapping[str, float], errors: tuple[Deviation, ...] = ()
    ) -> tuple[Sensitivity, ...]:
        """`limits` are by S-parameter. A device's own `errors` might hide as much of a fault."""
        hidden: dict[str, Real | float] = {**limits, **{e.name: e.limit + e.error for e in errors}}
        found, driven = [], [str(port) for port in self._cal.ports]
        for fault in self._faults:
            moves = [truth.against(self._moved(truth, each), 1, 1) for each in fault.variants]
            ratios = {
                same[0].name: min(float((each.error / hidden[each.name]).max()) for each in same)
                for same in zip(*moves, strict=True)
                if same[0].name[2] in driven
            }
            found.append(Sensitivity(fault.name, ratios, fault.size))
        return tuple(found)

    def explaining(
        self, truth: Response, measured: Response, reflection: float, transmission: float
    ) -> list[Sensitivity]:
        """The faults of one size with which `measured` would have been within the limits."""
        return [
            Sensitivity(fault.name, {})
            for fault in self._faults
            if fault.size is None
            for faulty in [self._moved(truth, fault.variants[0])]
            if all(each.passed for each in measured.against(faulty, reflection, transmission))
        ]

    def _moved(self, truth: Response, effect: Effect) -> Response:
        zero = np.zeros(len(truth.f), dtype=complex)
        s = two_port(*(truth.traces.get(name, zero) for name in ("S11", "S21", "S12", "S22")))
        points = np.searchsorted((self._cal.f[1:] + self._cal.f[:-1]) / 2, truth.f)
        with np.errstate(all="ignore"):
            moved = effect(s, points)
        traces = Response.of(truth.f, np.where(np.isfinite(moved), moved, s), (1, 2)).traces
        return Response(truth.f, {name: traces[name] for name in truth.traces})

    def _of_standards(self) -> Iterator[_Fault]:
        cal, step = self._cal, _GROSS / 2  # a line shows a wrong load twice over
        rising, top = cal.f / cal.f[-1], 2 * np.pi * float(cal.f[-1])

        def either_way(effect: Callable[..., Complex], amount: Complex) -> tuple[Effect, ...]:
            return partial(effect, amount), partial(effect, -amount)

        yield _Fault(SWAP, (lambda s, _: effects.reflections_negated(s),))
        flat, ohms = np.full(len(cal.f), step + 0j), 2 * step * cal.kit.z0
        yield _Fault("load_resistance", either_way(self._wrong_load, flat), ohms)
        yield _Fault("load_reactance", either_way(self._wrong_load, 1j * step * rising), ohms / top)
        yield _Fault("delay", either_way(self._wrong_delay, 1j * _GROSS * rising), _GROSS / top)
        if cal.nports == 2:
            yield _Fault("transmission_sign", (lambda s, _: effects.transmission_times(s, -1),))

    def _wrong_load(self, step: Complex, s: Complex, points: Points) -> Complex:
        f, kit = self._cal.f[points], self._cal.kit
        joined = s[:, 1, 0].any() and not self._thru_is_solved
        if "thru" in self._plan and (self._centred or joined):
            turn = kit.evaluate(self._plan["thru"].name, f).s[:, 1, 0]
        else:
            port = self._cal.ports[0]
            one, other = (kit.evaluate(self._plan[r].on(port), f).s for r in ("open", "short"))
            turn = np.sqrt(-one * other)
        return effects.wrong_load(s, step[points], np.exp(1j * np.angle(turn)))

    def _wrong_delay(self, angle: Complex, s: Complex, points: Points) -> Complex:
        turn = np.exp(angle[points])
        if self._centred or self._thru_is_solved or self._cal.nports == 1:
            return s * turn[:, None, None]
        return effects.transmission_times(s, turn)  # known reflects hold the planes in place

    def _of_exchanges(self) -> Iterator[_Fault]:
        cal = self._cal
        if len(cal.ports) == 1:
            return
        yield _Fault("ports", (lambda s, at: effects.ports_exchanged(s, cal.terms.at(at)),))
        # Nobody can exchange switch terms that vnacal measured or found itself.
        found = FoundTerms.kept_in(cal)
        ours = found.route != "file" if found else cal.analyzer
        if ours or not (cal.switch_terms and find_method(cal.method).uses_switch_terms):
            return
        try:
            exchanged = cal.switch_terms[1], cal.switch_terms[0]
            problem = build_problem(
                cal.kit, cal.f, cal.readings, cal.method, cal.options, exchanged
            )
            other = solve_problem(cal.method, problem).terms
        except (CheckError, InputError):
            return  # that way round there is no calibration to mistake for this one
        yield _Fault(
            "switch_terms",
            (lambda s, at: effects.corrected_by_other(s, cal.terms.at(at), other.at(at)),),
        )

    def _is_harmful(self, fault: _Fault) -> bool:
        f = self._cal.f[sample(np.ones(len(self._cal.f), dtype=bool), _PROBED_POINTS)]
        for mismatch, degrees in product(_PROBED_MISMATCHES, range(0, 360, 45)):
            turn = np.full(len(f), np.exp(1j * np.radians(degrees)))
            back, through = 1j * mismatch * turn, np.sqrt(1 - mismatch**2) * turn
            line = Response.of(f, two_port(back, through, through, back), (1, 2))
            moves = line.against(self._moved(line, fault.variants[0]), _HARMFUL, _HARMFUL)
            if not all(each.passed for each in moves):
                return True
        return False
