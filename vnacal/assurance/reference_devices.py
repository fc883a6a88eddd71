"""Reference devices, for verifying and monitoring: what they read, and what they should."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import skrf

from vnacal.calibration import Calibration
from vnacal.calibration.calibration import was_corrected
from vnacal.calibration.readings import arrays_of, reading_for, require_finite
from vnacal.calibration.solving import plan
from vnacal.calibration.tiers import device_doubts
from vnacal.calibration.unused import solved_from
from vnacal.engine.checks.deviation import Deviation, shared_points
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.grids import between, describe_grid, resample, subset_indices
from vnacal.engine.problem import Connection, Reading
from vnacal.errors import InputError
from vnacal.files.impedance import comparable
from vnacal.files.marks import doubts_as_corrected
from vnacal.findings import Finding, option, warn
from vnacal.measurement.measuring import Meter, OnProgress, measure_raw, require_analyzer
from vnacal.measurement.simulation import bench_of, connect_standard, device_kept
from vnacal_drivers import Analyzer
from vnacal_drivers.sim.parts import Table

# A kit standard's name, a device's true S-parameters, or None for any passive reciprocal device.
Expected: TypeAlias = str | skrf.Network | None
# Where a raw sweep comes from: an analyzer, one that is set up already, or an earlier measurement.
Source: TypeAlias = Analyzer | Meter | skrf.Network

# Ports with nothing on them. Whatever they are, they reflect about +1 at low frequencies: up to
# here, 3 ps of bare pin or fringing field turn that by less than 45 degrees.
AIR = "air"
AIR_LIMIT = 1.0
_AIR_UP_TO_HZ = 20e9

# With fewer frequencies in common, the known data is interpolated.
_FEWEST_SHARED = 20
_WIDEST_GAP = 0.1  # between shared frequencies, as a share of the band


@dataclass(frozen=True, eq=False)
class Response:
    """True or corrected S-parameters by name: all four, or a one-port's on each of its ports."""

    f: Real
    traces: Mapping[str, Complex]

    @classmethod
    def of(cls, f: Real, s: Complex, ports: tuple[int, ...]) -> "Response":
        """A two-port, or the same one-port on each of `ports`."""
        if s.shape[1:] == (2, 2):
            return cls(f, {f"S{i + 1}{j + 1}": s[:, i, j] for j in (0, 1) for i in (0, 1)})
        return cls(f, {f"S{port}{port}": s.reshape(-1) for port in ports})

    @property
    def ports(self) -> tuple[int, ...]:
        return tuple(port for port in (1, 2) if f"S{port}{port}" in self.traces)

    def against(
        self, truth: "Response", reflection: float, transmission: float
    ) -> tuple[Deviation, ...]:
        """At the frequencies that both have."""
        mine, its = shared_points(self.f, truth.f)
        return tuple(
            Deviation(
                name,
                self.f[mine],
                np.abs(trace[mine] - truth.traces[name][its]),
                reflection if name[1] == name[2] else transmission,
            )
            for name, trace in self.traces.items()
        )


def connections_of(cal: Calibration) -> Mapping[str, Connection]:
    return plan(cal.kit, cal.method, cal.options, cal.readings)


def standards_used(cal: Calibration) -> list[str]:
    """Those that the error terms rest on; a calibration may store other readings too."""
    used = solved_from(connections_of(cal).values(), cal.figures)
    return list(dict.fromkeys(each.on(port) for each in used for port in each.ports))


def reading_of(cal: Calibration, name: str) -> Reading:
    """What was read of a standard, by itself or paired with another."""
    for ends in ((name, name), (name, None), (None, name)):
        if reading := reading_for(cal.readings, Connection(name, *ends)):
            return reading
    raise InputError(f"the calibration has no reading of '{name}'")


def is_air(cal: Calibration, expected: Expected) -> bool:
    return isinstance(expected, str) and expected == AIR and AIR not in cal.kit.kinds


def offers_air(cal: Calibration) -> bool:
    """A kit without an open may be of waveguide, whose open end radiates."""
    return is_air(cal, AIR) and "open" in cal.kit.kinds.values() and cal.f[0] <= _AIR_UP_TO_HZ


def from_air(cal: Calibration, measured: Response) -> Response:
    """At the lowest frequency alone, where it is known best; a swap is the same throughout."""
    if not offers_air(cal) or measured.f[0] > _AIR_UP_TO_HZ:
        raise InputError(
            "an open port's reflection is known only in coax or on a wafer, with a kit that has an "
            f"open, and up to {_AIR_UP_TO_HZ / 1e9:g} GHz; use a device with known S-parameters"
        )
    return Response.of(measured.f[:1], np.ones(1, dtype=complex), measured.ports)


def device_ports(cal: Calibration, port: int | None, two_port: bool) -> tuple[int, ...]:
    if two_port and cal.nports == 1:
        raise InputError("a one-port calibration cannot be checked with a two-port device")
    if two_port and port is not None:
        raise InputError(f"a two-port device joins the ports, so leave out {option('port')}")
    if port is not None and port not in cal.ports:
        raise InputError(f"this calibration does not cover port {port}")
    if two_port:
        return (1, 2)
    return cal.ports if port is None else (port,)


def measured_response(
    cal: Calibration, f: Real, raw: Complex, port: int | None, *, two_port: bool | None
) -> Response:
    """Corrects a raw reading of a two-port, of a one-port, or (None) of whichever it allows."""
    if two_port is None:
        two_port = port is None and raw.shape[1] == len(cal.ports) == 2
    ports = device_ports(cal, port, two_port)
    if two_port and raw.shape[1] == 1:
        raise InputError("the device is a two-port, but the raw measurement is a one-port")
    indices = subset_indices(cal.f, f)
    if indices is None:
        raise InputError(
            f"the measurement's frequency grid ({describe_grid(f)}) is not the calibration's "
            f"({describe_grid(cal.f)}) or a part of it; measure the device at the calibration's "
            "frequencies"
        )
    f = cal.f[indices]
    if two_port and cal.one_path:
        s = cal.correct(f, raw)
        return Response(f, {"S11": s[:, 0, 0], "S21": s[:, 1, 0]})
    if two_port or (cal.terms.model == "16-term" and raw.shape[1] == 2):
        whole = Response.of(f, cal.correct(f, raw), ports)
        if two_port:
            return whole
        return Response(f, {f"S{p}{p}": whole.traces[f"S{p}{p}"] for p in ports})
    if raw.shape[1] == 1:
        return Response.of(f, cal.correct(f, raw, port=port), ports)
    return Response(f, {f"S{p}{p}": cal.correct(f, raw, port=p)[:, 0, 0] for p in ports})


def without_load_match(cal: Calibration, measured: Response, truth: Response) -> Response:
    """Takes port 2's match out of a forward-only sweep, by the device's known S12 and S22."""
    if "S12" in measured.traces or "S12" not in truth.traces:
        return measured
    mine, its = shared_points(measured.f, truth.f)
    f, s21 = measured.f[mine], measured.traces["S21"][mine]
    returned = s21 * cal.terms.values["forward load match"][subset_indices(cal.f, f)]
    s11 = measured.traces["S11"][mine] - returned * truth.traces["S12"][its]
    return Response(f, {"S11": s11, "S21": s21 - returned * truth.traces["S22"][its]})


def stored_response(cal: Calibration, name: str, ports: tuple[int, ...]) -> Response:
    """A standard as the calibration read it. On a port where it was not read, as on the other."""
    reading = reading_of(cal, name)
    if cal.kit.kinds[name] == "line":
        return measured_response(cal, cal.f, reading.s, None, two_port=True)
    traces = measured_response(cal, cal.f, reading.s, None, two_port=False).traces
    read_on = {port: port if port in reading.ports else 3 - port for port in ports}
    return Response(cal.f, {f"S{p}{p}": traces[f"S{on}{on}"] for p, on in read_on.items()})


def raw_arrays(cal: Calibration, raw: skrf.Network) -> tuple[Real, Complex]:
    arrays = arrays_of(raw, "the raw measurement")
    doubts = device_doubts(cal, raw)
    if doubts and was_corrected(raw):
        raise InputError("the raw measurement was corrected before; a check needs the raw sweep")
    for doubt in doubts:
        warn(doubt, stacklevel=3)
    return arrays


def from_kit(cal: Calibration, name: str, f: Real, ports: tuple[int, ...]) -> Response:
    return Response.of(f, cal.kit.evaluate(name, f).s, ports)


def from_data(
    cal: Calibration, data: skrf.Network, measured: Response
) -> tuple[Response, list[Finding]]:
    """Known data at the measured frequencies that it covers, and notes on how it got there."""
    f, s = _at_kit_impedance(cal, data)
    for doubt in doubts_as_corrected(data.comments, "the expected response"):
        warn(doubt, stacklevel=3)
    inside = measured.f[between(measured.f, f[0], f[-1])]
    mine, its = shared_points(measured.f, f)
    shared = measured.f[mine]
    if not len(inside) and not len(shared):
        raise InputError(
            f"the expected response ({describe_grid(f)}) covers none of the measured "
            f"frequencies ({describe_grid(measured.f)})"
        )
    enough = len(shared) >= min(_FEWEST_SHARED, len(inside), len(f))
    if enough and (not len(inside) or len(its) == len(f) or _spread_over(shared, inside)):
        notes = []
        if len(shared) < len(measured.f):
            words = f"compared at the {len(shared)} frequencies that the expected response shares"
            notes.append(Finding("few-shared-points", words, values={"points": len(shared)}))
        return Response.of(shared, s[its], measured.ports), notes
    s = resample(f, s, inside, what="the expected response")
    note = Finding("expected-interpolated", "the expected response was interpolated")
    return Response.of(inside, s, measured.ports), [note]


def _spread_over(some: Real, f: Real) -> bool:
    return bool(np.diff([f[0], *some, f[-1]]).max() <= _WIDEST_GAP * np.ptp(f))


def analyzer_of(source: Source) -> Analyzer | None:
    if isinstance(source, skrf.Network):
        return None
    vna = source.vna if isinstance(source, Meter) else source
    require_analyzer(vna)
    return vna


def measure_reference(
    source: Source,
    cal: Calibration,
    device: Expected,
    ports: tuple[int, ...],
    progress: OnProgress | None,
    by_hand: bool = False,
) -> skrf.Network:
    """One raw sweep. Unless `by_hand`, an emulator has the device connected just for that."""
    if isinstance(source, Meter):  # its owner moves the probes, and no setting may change
        return source.raw(progress)
    if not isinstance(source, Analyzer):
        return source
    port = ports[0] if len(ports) == 1 and cal.terms.model != "16-term" else None
    if by_hand or source.bench is None:
        return measure_raw(source, cal, port=port, progress=progress)
    with device_kept(source):
        _put_on_bench(source, cal, device, ports)
        return measure_raw(source, cal, port=port, progress=progress)


def _put_on_bench(
    vna: Analyzer, cal: Calibration, device: Expected, ports: tuple[int, ...]
) -> None:
    if device is None:
        bench_of(vna).connect("line")
    elif is_air(cal, device):
        bench_of(vna).connect(None, None)
    elif isinstance(device, str):
        port1, port2 = (device if port in ports else None for port in (1, 2))
        connect_standard(vna, cal.kit, port1, port2)
    else:
        f, s = _at_kit_impedance(cal, device)
        table = Table(f_hz=f, s=s, z0_ohm=cal.kit.z0)
        on = (1,) if s.shape[1] == 2 else ports
        bench_of(vna).connect(table if 1 in on else None, table if 2 in on else None)


def _at_kit_impedance(cal: Calibration, data: skrf.Network) -> tuple[Real, Complex]:
    f, s = arrays_of(data, "the expected response")
    require_finite(f, s, "the expected response")
    s = comparable(data, "the expected response", cal.reference)
    f, first = np.unique(f, return_index=True)
    return f, s[first]
