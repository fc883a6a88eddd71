"""Connects a kit's standards on an emulator's bench.

Each is handed over as a description in SI units, and the simulator works out what it does. A
mistake in the kits' own physics therefore cannot cancel out in a simulated calibration.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from vnacal.errors import InputError
from vnacal.kits import standards
from vnacal.kits.kit import Kit
from vnacal_drivers import Analyzer, InstrumentError
from vnacal_drivers.sim import parts
from vnacal_drivers.sim.control import BenchControl

_BENCH_OHM = 50.0
_PADS_OHM = ((100.0, 100.0), (10.0, 25.0), (50.0, 500.0), (25.0, 50.0), (5.0, 100.0))
NOTICE = "The analyzer is simulated: nothing here is a real measurement."


def notices(vna: Analyzer) -> list[str]:
    """What a result must say if it does not come from a real analyzer, here and now."""
    texts = [NOTICE] if vna.simulated else []
    if run := vna.replay_of:
        texts.append(
            f"This is a replay of a run recorded {run.started}: nothing is being measured now."
        )
    return texts


def recorded_resource(vna: Analyzer) -> str:
    """The analyzer's resource; for a replay, that of the analyzer in the recording."""
    return vna.replay_of.resource if vna.replay_of else vna.resource


def in_memory(resource: str) -> bool:
    """Whether a resource names an emulator inside this process."""
    return re.match(r"sim\b", resource.strip(), re.IGNORECASE) is not None


def needs_hands(vna: Analyzer, attended: bool) -> bool:
    """Whether the standards are ours to connect. Anyone may reach a served emulator's bench."""
    return vna.simulated and (in_memory(recorded_resource(vna)) or not attended)


def left_to_person(vna: Analyzer, present: bool) -> bool:
    """Whether vnacal keeps off an emulator's bench altogether. A replay does as was recorded."""
    if vna.simulated and vna.replay_of:
        return not any(b"SIM:CONNECT" in event.data for event in vna.replay_of.events)
    return not needs_hands(vna, present)


def connect_standard(
    vna: Analyzer,
    kit: Kit,
    port1: str | None,
    port2: str | None = None,
    through: bool = False,
    position: int = 0,
) -> None:
    """Puts the kit's standards of these names on the ports; None leaves a probe in the air.

    A line joins the ports, and needs naming only once. `position` is a sliding load's.
    """
    names = [port1] if through or kit.kinds.get(port1 or "") == "line" else [port1, port2]
    bench_of(vna).connect(*((name and part_of(kit, name, position)) or None for name in names))


def define_standards(bench: BenchControl, kit: Kit) -> None:
    """Lets any client of the emulator connect the kit's standards by name."""
    for name in kit.standards:
        bench.define(name, part_of(kit, name))
        for position in range(1, kit.sliding.get(name, 0) + 1):
            bench.define(f"{name}:{position}", part_of(kit, name, position))


def bench_of(vna: Analyzer) -> BenchControl:
    if vna.bench is None:
        raise InputError(
            f"{vna.resource} is not an emulator, so software cannot connect anything to it"
        )
    return vna.bench


@contextmanager
def device_kept(vna: Analyzer) -> Iterator[None]:
    """On an emulator, puts back afterwards what is connected now."""
    if vna.bench is None:
        yield
        return
    device = vna.bench.connected
    try:
        yield
    except InstrumentError:
        raise  # waiting for a dead link once more would only delay the news
    except BaseException:
        with suppress(InstrumentError):
            vna.bench.connect(*device)
        raise
    vna.bench.connect(*device)


def _pad(series_ohm: float, shunt_ohm: float, *, turned: bool) -> parts.Table:
    """A series resistor at port 1, and then a shunt one."""
    z = np.array([[series_ohm + shunt_ohm, shunt_ohm], [shunt_ohm, shunt_ohm]]) / 50
    s = np.linalg.solve(z + np.eye(2), z - np.eye(2))
    return parts.Table(f_hz=[1e9], s=[s[::-1, ::-1] if turned else s])


# For finding switch terms, by the names of their steps: each pad one way, and then turned round.
_RECIPROCAL_DEVICES = {
    f"reciprocal{index + 1}": _pad(*_PADS_OHM[index // 2], turned=index % 2 == 1)
    for index in range(9)
}


def part_of(kit: Kit, name: str, position: int = 0) -> parts.Part:
    if name not in kit.standards:
        if name in _RECIPROCAL_DEVICES:
            return _RECIPROCAL_DEVICES[name]
        raise InputError(f"kit '{kit.name}' has no '{name}', only {', '.join(kit.standards)}")
    standard = kit.standards[name]
    part = _described(standard, kit.z0)
    if isinstance(standard, standards.Load) and name in kit.sliding:
        part = _slid(kit, name, standard.resistance_ohm, position)
    if kit.cutoff_hz:
        # A waveguide's impedance is only a label, often 1 ohm, and the bench's ports match it.
        part = _scaled(part, _BENCH_OHM / kit.z0)
    return replace(part, standard=name)


def _scaled(part: parts.Part, factor: float) -> parts.Part:
    """The same S-parameters, at `factor` times the impedance."""
    factors = {"z0_ohm": factor, "r_ohm": factor, "l_h": factor, "c_f": 1 / factor}
    changes: dict[str, Any] = {
        key: np.multiply(getattr(part, key), by)
        for key, by in factors.items()
        if hasattr(part, key)
    }
    if offset := getattr(part, "offset", None):
        changes["offset"] = _scaled(offset, factor)
    return replace(part, **changes)


def _described(standard: standards.Definition, z0: float) -> parts.Part:
    if isinstance(standard, standards.Tabulated):
        return _table(standard, z0)
    if isinstance(standard, standards.Line):
        return _line(standard)
    offset = _line(standard.offset) if isinstance(standard.offset, standards.Line) else None
    end: parts.Part
    if isinstance(standard, standards.Open):
        end = parts.Open(c_f=standard.capacitance_f, offset=offset)
    elif isinstance(standard, standards.Short):
        end = parts.Short(l_h=standard.inductance_h, offset=offset)
    else:
        end = parts.Load(
            r_ohm=standard.resistance_ohm,
            l_h=standard.inductance_h,
            c_f=standard.capacitance_f,
            offset=offset,
        )
    if isinstance(standard.offset, standards.Tabulated):
        return _terminated(_table(standard.offset, z0), end)
    return end


def _slid(kit: Kit, name: str, line_ohm: float, position: int) -> parts.Load:
    """An element of 34 dB return loss. At the band's low end its travel spans half the circle."""
    low_hz = (kit.rated_band_hz(name) or kit.rated_band_hz() or (0, 0))[0] or 2e9
    # Multiples of the golden ratio fill the travel evenly, but never in equal steps.
    places = np.sort(np.arange(kit.sliding[name]) * 0.618034 % 1) ** 1.3
    delay_s = places[max(position, 1) - 1] / places[-1] / (4 * low_hz)
    return parts.Load(r_ohm=1.04 * line_ohm, offset=parts.Line(delay_s=delay_s, z0_ohm=line_ohm))


def _line(line: standards.Line) -> parts.Offset:
    if line.propagation is not None and line.length_m is not None:
        f, first = np.unique(line.propagation.f, return_index=True)
        gamma = line.propagation.gamma_per_m[first]
        return parts.DispersiveLine(
            length_m=line.length_m, f_hz=f, gamma_per_m=gamma, z0_ohm=line.z0_ohm
        )
    return parts.Line(
        delay_s=line.delay_s,
        z0_ohm=line.z0_ohm,
        loss_db=line.loss_db_at_1ghz,
        loss_at_hz=1e9,
        loss_ohm_per_s=line.loss_ohm_per_s,
        cutoff_hz=line.cutoff_hz,
        height_ratio=line.height_ratio,
    )


def _table(data: standards.Tabulated, z0: float) -> parts.Table:
    f, first = np.unique(data.f, return_index=True)
    return parts.Table(f_hz=f, s=data.s[first], z0_ohm=z0)


def _terminated(offset: parts.Table, end: parts.Part) -> parts.Table:
    f = np.asarray(offset.f_hz, dtype=float)
    (s11, s12), (s21, s22) = np.asarray(offset.s).transpose(1, 2, 0)
    behind = parts.scattering(end, None, f, offset.z0_ohm)[:, 0, 0]
    reflection = s11 + s12 * s21 * behind / (1 - s22 * behind)
    return parts.Table(f_hz=f, s=reflection, z0_ohm=offset.z0_ohm)
