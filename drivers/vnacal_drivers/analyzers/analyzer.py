"""How every analyzer is set, swept and uploaded to. A driver fills in `Language`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from vnacal_drivers.analyzers import testset
from vnacal_drivers.analyzers.planning import Piece, filled, pieces
from vnacal_drivers.analyzers.session import Session
from vnacal_drivers.analyzers.states import State
from vnacal_drivers.analyzers.waiting import Progress, share
from vnacal_drivers.arrays import Complex
from vnacal_drivers.errors import InstrumentError, SettingError
from vnacal_drivers.listener import describe_rise, remark
from vnacal_drivers.ports import USUAL_PORTS, Ports, name_ports
from vnacal_drivers.sweep import Sweep, same_hz
from vnacal_drivers.transports.base import Transport
from vnacal_drivers.waves import ALL, S_PARAMETERS, Ratio, Waves

# An 8510 keeps 16 bits of each number.
_READ_BACK_TOLERANCE = 2e-4


class Analyzer(Session):
    """A connected analyzer. Get one from `connect`, and use it in a `with` block.

    Calls from several threads, or from several vnacal programs on one computer, are served one at a
    time. After an `InstrumentError` the next call starts afresh, as long as the link is up.

    Attributes:
        identity: The analyzer's own answer when asked for its model.
        resource: Its address.
        ports: The analyzer's numbers for the two test ports that serve as port 1 and port 2.
        max_power_dbm: The highest source power that is allowed, in dBm, or None for no limit.
        simulated: Whether it is an emulator.
        bench: Controls what is connected to an emulator. It is None on hardware.
    """

    def __init__(
        self,
        transport: Transport,
        identity: str,
        *,
        max_power_dbm: float | None = None,
        ports: Ports = USUAL_PORTS,
    ) -> None:
        super().__init__(transport, identity)
        self.max_power_dbm = max_power_dbm
        self.ports = ports  # the analyzer's own numbers for port 1 and port 2
        self._sweep: Sweep | None = None
        self._pieces: list[Piece] = []
        self._loaded: Sweep | None = None  # the piece that the analyzer should have now
        self._test_set = testset.TestSet(has_fourth_sampler=None if self.ratios == ALL else False)

    @property
    def configured(self) -> Sweep | None:
        """What `acquire` will insist on. Asks the analyzer nothing."""
        return self._sweep

    @cached_property
    def receiver_attenuation_db(self) -> tuple[float, ...]:
        """At each port, if the analyzer tells. Error terms hold for these values only."""
        return ()

    def read_sweep(self) -> Sweep:
        """Returns the analyzer's present settings as a `Sweep`, and changes nothing.

        Raises:
            InstrumentError: The analyzer or the link failed.
        """
        with self._turn():
            present = self._read_settings()
            if self._sweep and self._loaded and not present.differences(self._loaded):
                return self._sweep
            return present

    def go_to(self, sweep: Sweep, before_rise: Callable[[str], None] | None = None) -> Sweep:
        """Sets a sweep as `configure` does, but warns first if the device is to get more power.

        Args:
            sweep: The settings.
            before_rise: A function that is called with the warning's text, in place of the
                `UserWarning`. If it raises an exception, nothing is changed.

        Returns:
            The sweep as `configure` returns it.

        Raises:
            SettingError: As in `configure`.
            InstrumentError: The analyzer or the link failed.
        """
        with self._turn():
            before = self._read_settings()
            level = replace(filled(sweep, before), averages=1)
            self._check_power(self._allowed(level))  # nobody is asked about what will be refused
            if not (rise := describe_rise(before, level)):
                return self.configure(sweep)
            agreed = self._sweep and not describe_rise(self._sweep, level)
            if agreed and self._turns.set_by_another(before):
                self._say_power_returns(rise)
                return self.configure(sweep)
        # Out of turn, as this may wait for an answer.
        (before_rise or self.listener.power_will_rise)(rise)
        return self.configure(sweep)

    def configure(self, sweep: Sweep) -> Sweep:
        """Sets a sweep and checks it by reading it back. It does not warn if the power rises.

        Args:
            sweep: The settings. Those that it leaves open stay as the analyzer has them.

        Returns:
            The sweep that is now set, with the open settings filled in.

        Raises:
            SettingError: The analyzer cannot take the sweep, or its power is above `max_power_dbm`.
            InstrumentError: The analyzer or the link failed.
        """
        return self._configure(sweep)

    def _configure(self, sweep: Sweep, *, doubt_attenuators: bool = False) -> Sweep:
        with self._turn():
            before = self._read_settings()
            sweep = self._allowed(filled(sweep, before))
            self._check_power(sweep)
            planned = pieces(sweep, self.limits)
            # Taking over may show more of a list than `before` did.
            present = before if self._touched or before.mode != "list" else None
            if not self._touched:
                self._check_power_calibration()
                self._borrow(before)
            self._turns.found(before)
            self._turns.changing()
            self._sweep = None
            try:
                if self._prepare_level(planned[0].sweep, before, doubt=doubt_attenuators):
                    present = None
                present = present or self._read_settings()
                # The two ends show whether the whole sweep is within the analyzer's range.
                for piece in dict.fromkeys((planned[-1], planned[0])):
                    present = self._load(piece.sweep, present)
            except SettingError as error:
                back = pieces(before, self.limits)[0].sweep
                capped = self._past_limit(back)
                back = replace(back, power_dbm=self.max_power_dbm) if capped else back
                self._turns.settled(back)
                self._write_settings(back)
                if not capped:
                    raise
                raise SettingError(
                    f"{error}. The power is left at the limit of {self.max_power_dbm:g} dBm"
                ) from None
            self._sweep, self._pieces = sweep, planned
            return sweep

    def acquire(
        self, ratios: Iterable[Ratio | str] | None = None, *, progress: Progress | None = None
    ) -> Waves:
        """Takes a fresh, uncorrected sweep with the configured settings, or else the present ones.

        Args:
            ratios: What to measure, such as ["S11", "S22"]; see `Ratio`. The default is every ratio
                that this model can be asked for.
            progress: A function that is called with the fraction done, from 0 to 1.

        Returns:
            The measured `Waves`.

        Raises:
            SettingError: A ratio is unknown, or the power is above `max_power_dbm`.
            InstrumentError: The settings were changed at the front panel since `configure`, the
                test set cannot measure a ratio, or the analyzer or the link failed.
        """
        wanted = _ratios(self.ratios if ratios is None else ratios)
        with self._turn():
            sweep = self._sweep or self.configure(self._read_settings())
            self._test_set.require(wanted)
            traces = self._survey(wanted, progress or ignore_progress)
            self._test_set.require(wanted)
            return Waves(sweep.f, {ratio: traces[ratio] for ratio in wanted})

    def capabilities(self) -> testset.Capabilities:
        """Finds what the test set can do, from a short sweep unless earlier ones have shown it.

        Returns:
            An object with `drives_port2`, `has_switch_terms` and a `description` in words.
                `has_switch_terms` is true until a measurement shows otherwise, which may need the
                ports joined.

        Raises:
            SettingError: The present power is above `max_power_dbm`.
            InstrumentError: The analyzer or the link failed.
        """
        with self._turn():
            if ratios := self._test_set.deciding_ratios():
                with self.short_sweep():
                    self._survey(ratios, ignore_progress)
        return self._test_set.capabilities()

    def likely_has_switch_terms(self) -> bool:
        """With the ports joined, from at most one short sweep. `acquire` then makes sure."""
        with self._turn():
            if (known := self._test_set.has_fourth_sampler) is not None:
                return known
            with self.short_sweep():
                a2 = self._measure_all({Ratio.A2_A1}, ignore_progress)[Ratio.A2_A1]
        return testset.hints_at_fourth_sampler(a2)

    @contextmanager
    def short_sweep(self) -> Iterator[Sweep]:
        """A quick sweep over the present band; the present settings come back afterwards."""
        with self._alone():
            usual = self._sweep or self.read_sweep()
            self._check_power(usual)
            with self._turn():
                if self._sweep and describe_rise(self._read_settings(), usual):
                    self._check_unchanged()
            short = replace(usual, averages=1)
            if usual.points > 51:
                mode = "ramp" if usual.mode == "ramp" else "step"
                short = replace(short, points=51, mode=mode, frequencies_hz=None)
            try:
                yield self.configure(short)
            except BaseException:
                # Whatever the analyzer is left with must not pass for the usual sweep.
                self._sweep, self._pieces = usual, pieces(usual, self.limits)
                self._loaded = self._pieces[0].sweep
                if self._in_step:
                    with suppress(InstrumentError, SettingError):
                        self.configure(usual)
                raise
            self.configure(usual)

    def upload(self, terms: ArrayLike, cal_set: int | str, *, port: int | None = None) -> None:
        """Stores error terms for the configured sweep, reads them back and turns them on.

        `terms` is (12, N): directivity, source match, reflection tracking, isolation, load match
        and transmission tracking, forward and then reverse. With `port`, it is the first three,
        for that port alone. `cal_set` is overwritten.
        """
        if port not in (None, 1, 2):
            raise SettingError(f"the port is 1 or 2, not {port!r}")
        count = 3 if port else 12
        values = np.asarray(terms, dtype=complex)
        with self._turn():
            sweep = self._sweep or self.configure(self._read_settings())
            if values.shape != (count, sweep.points) or not np.all(np.isfinite(values)):
                raise SettingError(
                    f"an upload needs {count} finite terms of {sweep.points} points each, to fit "
                    "the sweep that is set"
                )
            if not (port or self.holds_isolation) and values[[3, 9]].any():
                raise SettingError(
                    "this analyzer's calibrations have no isolation terms, and these are not "
                    "zero. Calibrate without isolation, or correct on the computer"
                )
            if len(self._pieces) > 1:
                raise SettingError(
                    f"these {sweep.points} points take {len(self._pieces)} sweeps of the analyzer, "
                    f"and a cal set covers one sweep. One sweep holds {self.limits.describe()}. "
                    "Calibrate with fewer points, or correct on the computer"
                )
            self._check_unchanged()
            self._correction = None
            stored = self._store_terms(values, cal_set, port)
            self._check_unchanged()
            wrong = abs(stored - values) > _READ_BACK_TOLERANCE * abs(values) + 1e-9
            if wrong.any():
                self.switch_correction_off()
                raise InstrumentError(
                    f"term {np.argwhere(wrong)[0, 0] + 1} of cal set {cal_set} read back "
                    "differently from what was sent, so the correction is switched off. The "
                    "transfer may have been garbled. Upload again, and do not use that set until "
                    "an upload succeeds"
                )
            self._uploaded_for = self._pieces[0].sweep
            self._correction = (str(cal_set), self._uploaded_for)

    def acquire_corrected(
        self, ratios: Iterable[Ratio | str] = S_PARAMETERS, *, progress: Progress | None = None
    ) -> Waves:
        """Sweeps afresh, and reads S-parameters as the cal set just uploaded corrects them."""
        wanted = _ratios(ratios)
        if not set(wanted) <= set(S_PARAMETERS):
            raise SettingError(f"an analyzer corrects only {', '.join(S_PARAMETERS)}")
        with self._turn():
            if not (self._correction and self._uploaded):
                raise SettingError("a corrected sweep needs a cal set: upload one first")
            piece = self._correction[1]
            if not self._loaded or self._loaded.differences(piece):
                raise SettingError(
                    "the sweep has changed since the cal set was uploaded; set that sweep again, "
                    "or upload terms for this one"
                )
            self._check_unchanged()
            traces = self._measure(piece, wanted, progress or ignore_progress, corrected=True)
            self._check_unchanged()
            _check_measured(traces)
            return Waves(piece.f, traces)

    def switch_correction_off(self) -> None:
        """Turns the analyzer's own correction off, to stay so on closing. Its cal sets remain."""
        with self._lock:
            self._correction = None
            with self._turn():
                if self._touched:
                    self._write_settings(pieces(self._read_settings(), self.limits)[0].sweep)

    def check_ports(self) -> None:
        """Refuses `ports` that this analyzer lacks. `connect` asks, unless they are 1 and 2."""
        raise SettingError(
            f"{name_ports(self.ports)} were chosen, and this analyzer is used only on "
            f"{name_ports(USUAL_PORTS)}, in that order; leave the ports out"
        )

    def _show_whole_band(self) -> None:
        """After a joined sweep the analyzer holds one piece, which would mislead its next user."""
        sweep = self._sweep
        if sweep and len(self._pieces) > 1 and self._in_step:
            mode = "ramp" if sweep.mode == "ramp" else "step"
            present = self._read_settings()
            if self._loaded and present.differences(self._loaded):
                return  # these are someone else's settings by now
            whole = replace(sweep, points=801, mode=mode, frequencies_hz=None)
            self._turns.settled(whole)
            self._write_settings(whole)

    def _past_limit(self, sweep: Sweep) -> bool:
        limit, power = self.max_power_dbm, sweep.power_dbm
        return limit is not None and power is not None and power > limit

    def _check_power(self, sweep: Sweep) -> None:
        limit, power = self.max_power_dbm, sweep.power_dbm
        if self._past_limit(sweep):
            raise SettingError(
                f"a source power of {power:g} dBm is above the limit of {limit:g} dBm. Ask for a "
                "lower power, or lower it at the analyzer's panel. If the device can take more, "
                "raise the limit: max_power in config.yaml, or max_power_dbm in Python"
            )

    def _check_power_calibration(self) -> None:
        """It is left on, since its purpose is that the device gets the power that is set."""
        calibrated = self._asks_all_states and self._has_power_calibration()
        if calibrated and self.max_power_dbm is not None:
            remark(
                f"The analyzer has a source power calibration on, so "
                f"{State.POWER_CORRECTION.value}. The limit of {self.max_power_dbm:g} dBm holds "
                "only at the plane where that calibration was made."
            )

    def _load(self, piece: Sweep, present: Sweep | None = None) -> Sweep:
        """Sets one piece and reads it back. Only a miss that repeats is the setting's fault."""
        self._loaded = piece
        if present is not None and present.mode == piece.mode and not present.differences(piece):
            self._turns.settled(piece)
            return present
        misses = []
        for _ in range(3):
            self._turns.changing()
            self._write_settings(piece)
            present = self._read_settings()
            if not (missed := present.differences(piece)):
                self._turns.settled(piece)
                return present
            if missed in misses:
                ends_hz = (present.start_hz - piece.start_hz, present.stop_hz - piece.stop_hz)
                band = self._describe_range() if max(map(abs, ends_hz)) > same_hz(piece) else None
                covers = f". Its range is {band}" if band else ""
                raise SettingError(
                    f"the analyzer cannot take this sweep: {'; '.join(missed)}{covers}"
                    + _power_advice(present.power_dbm, piece.power_dbm)
                )
            misses.append(missed)
        raise InstrumentError(
            f"the analyzer's settings keep changing while vnacal sets them: {'; '.join(missed)}. "
            "Someone may be using its panel, or another program may be controlling it. Stop that, "
            "and try again"
        )

    def _check_unchanged(self) -> None:
        """Undoes what another program has set between two turns. Any other change is an error."""
        assert self._loaded is not None
        present = self._read_settings()
        changed = present.differences(self._loaded)
        if changed and not self._turns.set_by_another(present):
            raise InstrumentError(
                "the analyzer's settings were changed, perhaps at its panel: "
                f"{'; '.join(changed)}. Leave the panel alone while vnacal measures, and try again"
            )
        if not changed:
            self._turns.settled(self._loaded)
            return
        if rise := describe_rise(present, self._loaded):
            self._say_power_returns(rise)
        self._load(self._loaded)

    def _say_power_returns(self, rise: str) -> None:
        self.listener.power_will_return(f"Another program lowered the power. {rise}")

    def _survey(self, wanted: Iterable[Ratio], progress: Progress) -> dict[Ratio, Complex]:
        """Measures `wanted` and, until it is known, what shows that the test set is able to."""
        return self._test_set.survey(
            wanted,
            lambda ratios: self._measure_all(ratios, progress),
            lambda ratio: self._measure_all({ratio}, ignore_progress)[ratio],
        )

    def _measure_all(self, ratios: set[Ratio], progress: Progress) -> dict[Ratio, Complex]:
        assert self._sweep is not None
        total = self._sweep.points
        traces = {ratio: np.zeros(total, dtype=complex) for ratio in ALL if ratio in ratios}
        self._check_unchanged()
        sizes = [piece.sweep.points for piece in self._pieces]
        for piece, report in zip(self._pieces, share(progress, sizes), strict=True):
            if piece.sweep is not self._loaded:
                self._load(piece.sweep)
            measured = self._measure(piece.sweep, list(traces), report, corrected=False)
            self._check_unchanged()
            _check_measured(measured)
            for ratio, trace in measured.items():
                traces[ratio][piece.first : piece.first + piece.sweep.points] = trace
        progress(1.0)
        return traces


def ignore_progress(fraction: float) -> None:
    pass


def _check_measured(traces: dict[Ratio, Complex]) -> None:
    for ratio, trace in traces.items():
        if not np.all(np.isfinite(trace)) or not trace.any():
            raise InstrumentError(
                f"the analyzer sent {ratio} without having measured it: the trace is all zeros, or "
                "has invalid numbers. Look for a message on its screen, and try again"
            )


def _ratios(names: Iterable[Ratio | str]) -> list[Ratio]:
    listed = [names] if isinstance(names, str) else list(names)
    if not listed or any(name not in ALL for name in listed):
        raise SettingError(f"choose ratios among {', '.join(ALL)}, not {listed}")
    return [ratio for ratio in ALL if ratio in listed]


def _power_advice(reached_dbm: float | None, wanted_dbm: float | None) -> str:
    # A smaller miss may be only the source's rounding.
    if reached_dbm is None or wanted_dbm is None or abs(reached_dbm - wanted_dbm) < 0.1:
        return ""
    if reached_dbm > wanted_dbm:
        end, remedy = "lower", "less power at the device, set an attenuator or fit one"
    else:
        end, remedy = "higher", "more power at the device, take out any attenuation"
    return (
        f". It went no {end} than {reached_dbm:g} dBm. For {remedy}; "
        "a change of attenuation needs a new calibration"
    )
