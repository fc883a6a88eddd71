"""Measures with a calibration, on the analyzer and with the settings that it was made with."""

import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any

import skrf

import vnacal_drivers
from vnacal.calibration import Calibration, standing, turning
from vnacal.calibration.calibration import require_calibration
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.grids import has_repeats
from vnacal.errors import CheckError, InputError, require
from vnacal.files.record import Acquisition, Record, amended, doubt_lines, header, sentences
from vnacal.findings import Finding, ignore, warn
from vnacal.measurement import simulation
from vnacal.measurement.request import Settings
from vnacal_drivers import Analyzer, Ratio, SettingError, Sweep
from vnacal_drivers.ports import mention_ports, name_ports, other_receivers
from vnacal_drivers.sweep import hertz
from vnacal_drivers.waves import ALL, S_PARAMETERS

if TYPE_CHECKING:
    from vnacal.calibration.uncertainty.result import Uncertainty

OnProgress = Callable[[float], None]
LONGEST_INTERVAL_S = 1e6  # that an operator may type between two sweeps
Turn = Callable[[], object]  # turns the device round, or returns False if it has not
_HARMLESS_AS_A_RULE = ("settings-unknown", "address-differs")  # so no reader repeats them


def connect(resource: str, **settings: Any) -> Analyzer:
    """Opens an analyzer or an emulator, and changes nothing on it.

    It does not read config.yaml, so there is no power limit unless you give one.

    Args:
        resource: A VISA resource such as "GPIB0::16::INSTR", a Prologix adapter's address, "sim" or
            "sim:pna" for an emulator, or "replay:FILE" for a recording.
        **settings: `max_power_dbm` is the highest source power to allow, in dBm. `visa_library` is
            "@py" (the default), "@ivi" or a library's path. `model` is "hp8510c", "hp8720",
            "hp8753", "pna" or "zna"; by default the analyzer is asked. `timeout_s` is the wait for
            a reply, in seconds. `ports` are the two test ports of a PNA or ZNA that serve as port 1
            and port 2.

    Returns:
        The analyzer. Use it in a `with` block, which closes it.

    Raises:
        SettingError: The address or a setting is not valid.
        InstrumentError: The analyzer cannot be reached, or does not answer.
    """
    return vnacal_drivers.connect(resource, **settings)


def require_analyzer(vna: Analyzer) -> None:
    require(vna, Analyzer, "the analyzer", "vnacal.connect")


def measure(
    vna: Analyzer,
    cal: Calibration,
    *,
    port: int | None = None,
    check: bool = True,
    progress: OnProgress | None = None,
    power_dbm: float | None = None,
    averages: int | None = None,
    if_bandwidth_hz: float | None = None,
    turn: Turn | None = None,
) -> skrf.Network:
    """Sets the analyzer to the calibration's sweep, takes one fresh sweep, and corrects it.

    A `UserWarning` comes before the power at the device is raised.

    Args:
        vna: The analyzer, from `connect`.
        cal: The calibration.
        port: The port of a one-port device, 1 or 2.
        check: If false, what would raise `CheckError` gives a warning, and a line in the result's
            comments.
        progress: A function that is called with the fraction of the sweep done, from 0 to 1.
        power_dbm: The source power in dBm, in place of the calibration's.
        averages: The averaging factor, in place of the calibration's.
        if_bandwidth_hz: The IF bandwidth in Hz, in place of the calibration's.
        turn: For a one-path calibration, a function that turns the device round before a second
            sweep. Without it, or if it returns False, only S11 and S21 are measured.

    Returns:
        The corrected `skrf.Network`.

    Raises:
        CheckError: The calibration was made on another analyzer or other ports, or its settings
            cannot be set.
        InputError: The calibration does not cover `port`, or vnacal cannot sweep its segments.
        SettingError: The analyzer cannot take a setting that you gave.
        InstrumentError: The analyzer or the link failed.
    """
    meter = _set_up(vna, cal, port, check, power_dbm, averages, if_bandwidth_hz)
    raw = meter.raw_both_ways(turn, progress)
    meter.warn_if_forward_only(raw)
    return meter.corrected(raw, meter.warn_of_standing)


def measure_raw(
    vna: Analyzer,
    cal: Calibration,
    *,
    port: int | None = None,
    check: bool = True,
    progress: OnProgress | None = None,
    power_dbm: float | None = None,
    averages: int | None = None,
    if_bandwidth_hz: float | None = None,
    turn: Turn | None = None,
) -> skrf.Network:
    """Takes one fresh sweep with the calibration's settings, and does not correct it.

    The arguments and errors are those of `measure`.

    Returns:
        The raw `skrf.Network`, as `Calibration.apply` and `verify` take it.
    """
    meter = _set_up(vna, cal, port, check, power_dbm, averages, if_bandwidth_hz)
    return meter.raw_both_ways(turn, progress)


def stream(
    vna: Analyzer,
    cal: Calibration,
    *,
    count: int | None = None,
    interval_s: float = 0,
    port: int | None = None,
    check: bool = True,
    power_dbm: float | None = None,
    averages: int | None = None,
    if_bandwidth_hz: float | None = None,
) -> Iterator[skrf.Network]:
    """Gives corrected sweeps one after another, each taken when the loop asks for it.

    The analyzer is set up once, at the call. The other arguments and the errors are those of
    `measure`. A one-path calibration gives only S11 and S21.

    Args:
        vna: The analyzer, from `connect`.
        cal: The calibration.
        count: How many sweeps to take; None for no end.
        interval_s: The least time from the start of one sweep to that of the next, in seconds.

    Returns:
        An iterator of `skrf.Network`.
    """
    if count is not None and count < 0:
        raise InputError(f"the count must be 0 or more, not {count}")
    if not (math.isfinite(interval_s) and interval_s >= 0):
        raise InputError(f"the interval must be 0 s or more, not {interval_s}")
    meter = _set_up(vna, cal, port, check, power_dbm, averages, if_bandwidth_hz)

    def sweeps() -> Iterator[skrf.Network]:
        meter.warn_if_forward_only()
        for raw in meter.raw_sweeps(count, interval_s):
            yield meter.corrected(raw, meter.warn_of_standing)

    return sweeps()


def _set_up(vna: Analyzer, cal: Calibration, port: int | None, check: bool, *own: Any) -> "Meter":
    """The settings are not converted here, so that it is the analyzer that refuses a bad one."""
    given = dict(zip(("power_dbm", "averages", "if_bandwidth_hz"), own, strict=True))
    return prepare(vna, cal, Settings.model_construct(port=port, check=check, **given))


@dataclass(frozen=True, eq=False)
class Meter:
    """An analyzer that has been set to a calibration's sweep."""

    vna: Analyzer
    cal: Calibration
    sweep: Sweep
    port: int | None  # None for a two-port
    cautions: list[Finding]  # why the calibration may not hold

    def raw(self, progress: OnProgress | None = None) -> skrf.Network:
        # `acquire` reads the settings back, and holds them against those last configured.
        changes = (self.vna.configured or self.vna.read_sweep()).differences(self.sweep)
        if changes:  # as when a script has used the analyzer between two sweeps of a stream
            raise vnacal_drivers.InstrumentError(
                f"the analyzer's settings were changed: {'; '.join(changes)}"
            )
        if self.port is not None:
            ratio = (Ratio.S11, Ratio.S22)[self.port - 1]
            s = self.vna.acquire([ratio], progress=progress).ratios[ratio].reshape(-1, 1, 1)
        elif self.cal.one_path:
            s = self.vna.acquire([Ratio.S11, Ratio.S21], progress=progress).s
        elif expects_switch_corrected(self.cal):
            s = self.vna.acquire(ALL, progress=progress).switch_corrected
        else:
            s = self.vna.acquire(S_PARAMETERS, progress=progress).s
        cautions = [*self.cautions, *standing.failed_drift(self.cal)]
        return raw_network(self.vna, self.cal.f, s, self.sweep, cautions)

    @property
    def one_path(self) -> bool:
        """Whether a sweep gives only half of a two-port."""
        return self.cal.one_path and self.port is None

    def raw_both_ways(self, turn: Turn | None, progress: OnProgress | None = None) -> skrf.Network:
        require_turnable(turn, self.one_path)
        forward = self.raw(progress)
        if turn is None or turn() is False:
            return forward
        return turning.joined(forward, self.raw(progress))

    def warn_if_forward_only(self, raw: skrf.Network | None = None) -> None:
        if self.one_path and (raw is None or not turning.is_joined(raw)):
            warn(turning.forward_only_finding(self.cal), stacklevel=3)

    def warn_of_standing(self, doubt: Finding) -> None:
        if not any(map(doubt.repeats, self.cautions)):  # which were told when they were found
            warn(doubt)

    def corrected(
        self, raw: skrf.Network, warn: Callable[[Finding], None] = ignore
    ) -> skrf.Network:
        forward_only = not turning.is_joined(raw)
        network = self.cal.apply(raw, port=self.port, forward_only=forward_only, warn=warn)
        _add_how_measured(network, raw)
        return network

    def uncertainty(self, raw: skrf.Network, drift: float | None = None) -> "Uncertainty":
        forward_only = not turning.is_joined(raw)
        result = self.cal.uncertainty(
            raw, drift=drift, port=self.port, forward_only=forward_only, warn=ignore
        )
        _add_how_measured(result.network, raw)
        return result

    def raw_sweeps(
        self, count: int | None, interval_s: float, progress: OnProgress | None = None
    ) -> Iterator[skrf.Network]:
        due = time.monotonic()
        for _ in itertools.count() if count is None else range(count):
            time.sleep(max(0.0, due - time.monotonic()))
            due = time.monotonic() + interval_s
            yield self.raw(progress)


def require_turnable(turn: Turn | None, can_turn: bool) -> None:
    if turn is not None and not (callable(turn) and can_turn):
        raise InputError(
            "`turn` must be a function, and is only for all four S-parameters of a two-port device "
            "with a one-path calibration"
        )


def _add_how_measured(result: skrf.Network, raw: skrf.Network) -> None:
    said = sentences(result.comments)
    how = sentences(raw.comments)[1:]  # but that it is raw
    result.comments = amended(result.comments, [line for line in how if line not in said])


def prepare(
    vna: Analyzer,
    cal: Calibration,
    settings: Settings | None = None,
    before_rise: Callable[[str], None] | None = None,
) -> Meter:
    require_analyzer(vna)
    require_calibration(cal)
    settings = settings or Settings()
    port, check, chosen = settings.port, settings.check, settings.of_the_sweep
    if port is not None and port not in cal.ports:
        raise InputError(f"this calibration does not cover port {port!r}")
    cautions = object_to("analyzer-differs", _another_analyzer(vna, cal), check)

    def configure(sweep: Sweep) -> Sweep:
        return vna.go_to(replace(sweep, **chosen), before_rise)

    if has_repeats(cal.f):
        raise InputError(
            "this calibration was solved from segments whose settings differ, which vnacal cannot "
            "sweep; save the raw data on the analyzer, and correct it with `vnacal apply`"
        )
    if "sweep" not in cal.analyzer:
        sweep = configure(Sweep.from_frequencies(cal.f))
        cautions += object_to(
            "settings-unknown",
            ["it was solved from files, so only its frequencies are known to match"],
            check=False,
        )
    else:
        wanted = Sweep.from_dict(cal.analyzer["sweep"])
        try:
            sweep = configure(wanted)
        except SettingError as error:
            if check and chosen:
                raise
            if check:
                object_to(
                    "settings-differ", [f"this analyzer cannot take its settings ({error})"], check
                )
            sweep = configure(Sweep.from_frequencies(cal.f))
        left_open: dict[str, Any] = dict.fromkeys(chosen)
        cautions += object_to(
            "settings-differ", sweep.differences(replace(wanted, **left_open)), check
        )
    here = simulation.recorded_resource(vna)
    if not vna.simulated and cal.analyzer.get("resource", here) != here:
        # An 8510 gives no serial number, so its address is all that tells two of them apart.
        moved = f"it was made at {cal.analyzer['resource']}, and this analyzer is at {here}"
        cautions += object_to("address-differs", [moved], check=False)
    cautions = [replace(each, values={"calibration": cal.id}) for each in cautions]
    return Meter(vna, cal, sweep, port or (cal.ports[0] if cal.nports == 1 else None), cautions)


def raw_network(
    vna: Analyzer, f: Real, s: Complex, sweep: Sweep, cautions: Sequence[Finding] = ()
) -> skrf.Network:
    """Raw ratios, with a header that says where, when and how they were taken."""
    when = vna.replay_of.started if vna.replay_of else f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC"
    lines = [
        "Raw ratios, not corrected",
        f"Measured {when} on {vna.identity} at {vna.resource}{mention_ports(vna.ports)}",
        *simulation.notices(vna),
        _settings(sweep),
        *doubt_lines(cautions),
    ]
    taken = Acquisition(
        vna.identity,
        vna.ports,
        sweep.attenuation_db,
        sweep.power_dbm,
        sweep.averages,
        sweep.if_bandwidth_hz,
        vna.simulated,
    )
    doubts = tuple(each for each in cautions if each.code not in _HARMLESS_AS_A_RULE)
    comments = header(lines, Record(raw=True, acquisition=taken, doubts=doubts))
    return skrf.Network(f=f, f_unit="Hz", s=s, z0=50, comments=comments)


def _settings(sweep: Sweep) -> str:
    port1, port2 = sweep.attenuation_db
    words = (
        f"Settings: {sweep.describe()}; power {sweep.power_dbm:g} dBm, "
        f"attenuation {port1:g} and {port2:g} dB, averaging {sweep.averages}"
    )
    bandwidth_hz = sweep.if_bandwidth_hz
    return words if bandwidth_hz is None else f"{words}, IF bandwidth {hertz(bandwidth_hz)}"


def _another_analyzer(vna: Analyzer, cal: Calibration) -> list[str]:
    made_on = cal.analyzer.get("identity", vna.identity)
    if made_on != vna.identity:
        return [f"it was made on '{made_on}', not '{vna.identity}'"]
    if cal.analyzer and cal.analyzer_ports != vna.ports:
        return [f"it was made on {name_ports(cal.analyzer_ports)}, not {name_ports(vna.ports)}"]
    then_db = cal.analyzer.get("receiver_attenuation_db", ())
    if moved := other_receivers(then_db, vna.receiver_attenuation_db):
        return [f"it was made {moved}"]
    return []


def expects_switch_corrected(cal: Calibration) -> bool:
    return cal.terms.model in ("8-term", "16-term") and cal.switch_terms is None


def object_to(code: str, reasons: list[str], check: bool) -> list[Finding]:
    """Raises, or else warns and returns the finding."""
    if not reasons:
        return []
    if check:
        raise CheckError(f"the calibration does not hold here: {'; '.join(reasons)}", code=code)
    finding = Finding(code, f"the calibration may not hold here: {'; '.join(reasons)}")
    warn(finding, stacklevel=5)
    return [finding]
