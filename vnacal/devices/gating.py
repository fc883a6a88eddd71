"""Keeps or removes what a network does within a span of time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import skrf

from vnacal.calibration.uncertainty.writing import LACKS
from vnacal.devices.deembedding import Data
from vnacal.devices.time_checks import is_echo, parameters_of, require_even_sweep, seconds, wrapping
from vnacal.engine.numerics import time_domain
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.time_domain import GATE_MARGIN, KAISER
from vnacal.errors import InputError
from vnacal.files.blocks import Blocks
from vnacal.files.earlier import Tell
from vnacal.files.left_out import arrays_left_alone, outdated
from vnacal.files.marks import about_file, doubts_as_corrected, refuse_raw
from vnacal.files.networks import holds_blocks, read_networks, write_networks
from vnacal.files.record import Gate, amended, doubted, record_of
from vnacal.files.tables import make_network
from vnacal.files.workers import Job
from vnacal.findings import Finding, option, warn
from vnacal.units import format_quantity, parse_named

_NARROWEST = 2  # resolutions, which an echo's main lobe fills
_SPOILED = 0.02  # of an echo; 0.17 dB
_CUT = 0.2  # of the highest echo in the gate
_CUT_REACH = 0.4  # resolutions from a gate's end; so a large echo is noticed within 1.1


def gate(
    data: Data,
    start: float | str,
    stop: float | str,
    *,
    remove: bool = False,
    parameters: Sequence[str] | None = None,
    array: str | None = None,
) -> Data:
    """Keeps only the echoes between two times, or removes them.

    Gating spoils the band's edges. A warning with the code `gate-band-edges` says how far, and the
    result records it.

    Args:
        data: A corrected network on an even sweep, or the blocks from `read_networks`.
        start: Where the gate opens, in seconds or as text such as "1.2 ns". For a reflection it is
            the time there and back, as `time_domain` shows it.
        stop: Where the gate closes.
        remove: Removes that span, and keeps the rest.
        parameters: The S-parameters to gate, such as ["S11"]. The default is all.
        array: For blocks, the array to gate if it is not S.

    Returns:
        A new network, or new blocks, whose record holds the gate.

    Raises:
        InputError: The data is raw, the sweep is uneven, or the gate is too narrow for the sweep
            or lies beyond its range.
    """
    names = [parameters] if isinstance(parameters, str) else list(parameters or ())
    gating = Gating(*gate_times(start, stop), remove, names, array, overwrite=False)
    result, findings = gating.apply(data)
    for finding in findings:
        warn(finding)
    return result


def gate_times(start: float | str, stop: float | str) -> tuple[float, float]:
    start_s, stop_s = parse_named("the start", start, "s"), parse_named("the stop", stop, "s")
    if stop_s <= start_s:
        raise InputError(f"the gate's stop, {seconds(stop_s)}, must come after its start")
    return start_s, stop_s


@dataclass(frozen=True)
class Gating(Job):
    """The arguments of `gate`, and the job of a batch."""

    start_s: float
    stop_s: float
    remove: bool
    parameters: list[str]
    array: str | None

    def __call__(self, path: str, result_path: str, tell: Tell) -> None:
        result, findings = self.apply(read_networks(path))
        array = result.array_name(self.array)
        write_networks(
            result, result_path, array=array, durable=False, overwrite=self.overwrite, tell=tell
        )
        for finding in findings:
            warn(about_file(finding, path))
        if (others := result.others(array)) and holds_blocks(result_path):
            warn(arrays_left_alone(array, others, "gated"))

    def apply(self, data: Data) -> tuple[Data, list[Finding]]:
        """Of findings that many blocks share, the first stands for all."""
        found: dict[tuple[str, object], Finding] = {}

        def gated(network: skrf.Network) -> skrf.Network:
            result, doubts = self._gated(network)
            for lost in outdated(network, result, "gating"):
                found[lost.code, lost.words] = lost
            firsts = [found.setdefault((x.code, x.values.get("parameter")), x) for x in doubts]
            result.comments = doubted(result.comments, firsts)
            return result

        if not isinstance(data, Blocks):
            return gated(data), list(found.values())
        return data.map(gated, self.array, tells=True), list(found.values())

    def _gated(self, network: skrf.Network) -> tuple[skrf.Network, list[Finding]]:
        require_even_sweep(network)
        refuse_raw(network, "the measurement")
        f, s, record = network.f, network.s.copy(), record_of(network.comments)
        self._require_room(f)
        chosen = parameters_of(network, self.parameters)
        doubts = doubts_as_corrected(network.comments, "the measurement")
        for name, (row, column) in chosen.items():
            trace = network.s[:, row, column]
            kept = time_domain.gated(f, trace, self.start_s, self.stop_s)
            s[:, row, column] = trace - kept if self.remove else kept
            doubts += self._doubts(name, f, trace, is_transmission=row != column)
        doubts.append(_spoiled_edges(f[0], f[-1], len(f), self.stop_s - self.start_s))
        done = Gate(self.start_s, self.stop_s, tuple(chosen), bool(self.remove), record.array)
        lines = [x for x in (network.comments or "").splitlines() if not x.startswith(LACKS)]
        comments = amended(
            "\n".join(lines),
            [f"Gated by vnacal: {done}"],
            gates=(*record.gates, done),
            uncertainty_lacks=(),
        )
        result = make_network(f, s, network.z0, [comments])
        result.name, result.s_def = network.name, network.s_def
        return result, doubts

    def _require_room(self, f: Real) -> None:
        width = time_domain.resolution(f, KAISER, low_pass=False)
        period, span = 1 / time_domain.step_of(f), self.stop_s - self.start_s
        if span < _NARROWEST * width:
            raise InputError(
                f"the gate is {seconds(span)} wide, but this band resolves only {seconds(width)}."
                f" Make it at least {seconds(1.01 * _NARROWEST * width)} wide, or sweep further",
                code="gate-too-narrow",
                values={"least_s": _NARROWEST * width},
            )
        if self.start_s < -period / 2 or self.stop_s > period or span > period - 2 * width:
            raise InputError(
                f"the gate, {seconds(self.start_s)} to {seconds(self.stop_s)}, does not fit into"
                f" the {seconds(period)} after which this sweep's response repeats. Check the"
                " times' units, or measure with a smaller frequency step",
                code="time-beyond-range",
                values={"period_s": period},
            )

    def _doubts(self, name: str, f: Real, s: Complex, *, is_transmission: bool) -> list[Finding]:
        pulse, period = time_domain.band_pass(f, s, KAISER), 1 / time_domain.step_of(f)
        inside = (pulse.t - self.start_s) % period <= self.stop_s - self.start_s
        doubts = wrapping(name, f, pulse, low_pass=False)
        echoes = pulse.values * is_echo(pulse)
        near = np.linspace(-_CUT_REACH, _CUT_REACH, 5) * time_domain.resolution(
            f, KAISER, low_pass=False
        )
        for end in (self.start_s, self.stop_s):
            at_end = np.interp(end + near, pulse.t, echoes, period=period).max()
            if at_end > _CUT * pulse.values[inside].max():
                words = (
                    f"the gate's end at {seconds(end)} lies on or next to an echo of {name}, which"
                    " spoils the whole band. Move it to where the band-pass response stays low"
                )
                values = {"parameter": name, "time_s": end}
                doubts.append(Finding("gate-cuts-echo", words, values=values))
        peak = echoes.argmax()
        if is_transmission and not self.parameters and echoes[peak] and inside[peak] == self.remove:
            words = (
                f"the gate takes out the main path of {name}, at {seconds(pulse.t[peak])}. To gate"
                f" only a reflection, name it with {option('parameters')}"
            )
            doubts.append(Finding("gate-drops-transmission", words, values={"parameter": name}))
        return doubts


@lru_cache(maxsize=8)  # the sweeps of a batch are mostly alike
def _spoiled_edges(low_hz: float, high_hz: float, points: int, span_s: float) -> Finding:
    f = np.linspace(low_hz, high_hz, points)
    error = time_domain.gate_error(f, span_s)
    spoiled = np.flatnonzero(error[: points // 2] > _SPOILED)  # the two edges are alike
    edge = spoiled.max(initial=0) + 1
    trusted = [float(f[edge]), float(f[-1 - edge])]
    low, high = (format_quantity(hz, "Hz", digits=4, trim=True) for hz in trusted)
    margin = seconds(GATE_MARGIN * time_domain.resolution(f, KAISER, low_pass=False))
    words = (
        f"gating spoils the band's edges: use only {low} to {high}, where each echo {margin} or"
        f" more from the gate's ends is kept or removed to within {100 * _SPOILED:.0f} % of its"
        f" size. At the very edges the error reaches {100 * error.max():.0f} %"
    )
    values = {"trusted_hz": trusted, "edge_error": float(error.max())}
    return Finding("gate-band-edges", words, values=values)
