"""The HP 8510C, in its own language, which is not SCPI.

Page numbers refer to the Operating and Programming Manual, 08510-90281.
"""

import re
import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from vnacal_drivers import hp8510_timing as timing
from vnacal_drivers.analyzers import replies, testset
from vnacal_drivers.analyzers.analyzer import Analyzer, ignore_progress
from vnacal_drivers.analyzers.hp import arrays, messages
from vnacal_drivers.analyzers.hp8510.bus import Bus, HaltedError
from vnacal_drivers.analyzers.hp8510.level import Level
from vnacal_drivers.analyzers.planning import Limits
from vnacal_drivers.analyzers.waiting import Progress, share
from vnacal_drivers.arrays import Complex
from vnacal_drivers.errors import InstrumentError, SettingError
from vnacal_drivers.listener import remark
from vnacal_drivers.sweep import Sweep
from vnacal_drivers.waves import S_PARAMETERS, Ratio

# a1 can be the numerator of no ratio, so a1/a2 is measured upside down.
_SELECT = {ratio: f"{ratio};" for ratio in S_PARAMETERS} | {
    Ratio.A2_A1: "USER3;DRIVPORT1;LOCKA1;NUMEA2;DENOA1;CONVS;REDD;",
    Ratio.A1_A2: "USER4;DRIVPORT2;LOCKA2;NUMEA2;DENOA1;CONVS;REDD;",
}
_FACTORY_USERS = (
    "USER3;DRIVPORT1;LOCKA1;NUMEA2;DENONOR;CONVS;REDD;"
    "USER4;DRIVPORT1;LOCKA1;NUMEB1;DENONOR;CONVS;REDD;"
    "S12;S22;"  # or the user parameters would stay in their quadrants (4-5)
)


class HP8510(Analyzer):
    limits = Limits(linear_points=(51, 101, 201, 401, 801), list_points=792, list_segments=30)
    identity_query = "OUTPIDEN;"

    _order: arrays.TraceOrder  # as of the last time the settings were read
    _users_changed = False
    _shown = Ratio.S11  # a parameter that the uploaded set corrects
    _attenuators_seen: frozenset[int] = frozenset()

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return re.match(r'"?(HP|Agilent)? ?8510', identity, re.IGNORECASE) is not None

    @cached_property
    def _bus(self) -> Bus:
        return Bus(self._link)

    def capabilities(self) -> testset.Capabilities:
        with self._turn():
            usual = self._sweep or self.read_sweep()
            if any(Level.of(usual)[port] for port in {1, 2} - self._attenuators_seen):
                with self.short_sweep() as short:
                    self._configure(short, doubt_attenuators=True)
        return super().capabilities()

    def _configure(self, sweep: Sweep, *, doubt_attenuators: bool = False) -> Sweep:
        with self._turn():
            self._check_source()
            return super()._configure(sweep, doubt_attenuators=doubt_attenuators)

    def _check_source(self) -> None:
        """Only before setting or sweeping, to spare the bus: these states spoil no ratio."""
        if self._asks_all_states:
            self._bus.check_source()

    def _allowed(self, sweep: Sweep) -> Sweep:
        if sweep.if_bandwidth_hz is not None:
            raise SettingError("an 8510 has no IF bandwidth setting; use averaging")
        for attenuation in sweep.attenuation_db:
            if attenuation not in range(0, 91, 10):
                raise SettingError(
                    "an 8510's attenuators take 0 to 90 dB in steps of 10 dB, not "
                    f"{attenuation:g} dB"
                )
        asked = sweep.averages or 1
        averages = min(2 ** (asked.bit_length() - 1), 4096)
        if averages != asked:
            warnings.warn(
                f"an 8510 averages in powers of two up to 4096: using {averages}, not {asked}",
                stacklevel=3,
            )
        return replace(sweep, averages=averages)

    def _read_settings(self) -> Sweep:
        with self._bus.explaining_silence():
            self._bus.require_frequency_domain()
            mode = self._bus.mode()
            # Reading the factor turns averaging on, so it is read only when that is so already.
            averaging = replies.number(self._link, "AVER?;")
            settings: dict[str, Any] = {
                "averages": self._bus.value("AVERON") if averaging else 1,
                "power_dbm": self._bus.value("POWE"),
                "attenuation_db": (self._bus.value("ATTP1"), self._bus.value("ATTP2")),
            }
            points = round(self._bus.value("POIN"))
            if mode == "FREQUENCY LIST":
                f = arrays.read_block(self._link, "FORM3;OUTPFREL;", points)
            elif mode in ("STEP", "RAMP"):
                start, stop = self._bus.value("STAR"), self._bus.value("STOP")
                f = np.linspace(start, stop, np.clip(points, 1, 801))
            else:
                f = np.full(np.clip(points, 1, 801), self._bus.value("CENT"))
            if self._bus.mode() != mode:
                raise InstrumentError(
                    "the analyzer's sweep mode changed while it was being read. Someone may be "
                    "using its panel; leave that alone, and try again"
                )
        self._order = arrays.TraceOrder.of(f)
        f = f[self._order.picks]
        with replies.as_settings():
            if mode == "FREQUENCY LIST":
                return Sweep.from_frequencies(f, **settings)
            return Sweep(f[0], f[-1], len(f), mode="ramp" if mode == "RAMP" else "step", **settings)

    def _take_over(self) -> str | None:
        with self._bus.explaining_silence():
            if active := self._bus.active_cal_set():
                self._recognise(active)
            if self._bus.mode() == "FREQUENCY LIST":
                self._bus.send_if_known("ASEG")
        for name in self._bus.untold:
            if not self._bus.send_if_known(f"{name}OFF"):
                self._bus.send_if_known(f"{name}OFF")  # in case it was only garbled
        return active

    @cached_property
    def _known_sets(self) -> dict[str, str]:
        """The marks of the sets that were saved with the settings that they were found with.

        A recall sets the power that a set was saved with (8-2), and no query tells that. So an
        upload leaves a mark for later programs: "parameter to show, settings, first array".
        """
        return {}

    def _recognise(self, cal_set: str) -> None:
        self._known_sets.pop(cal_set, None)
        mark = self._mark_of(cal_set)
        shown, _, rest = mark.partition(" ")
        if shown not in ("S11", "S22"):
            return
        # With other settings the array might have another length.
        settings = arrays.checksum(self._read_settings())
        if rest.startswith(settings) and rest.endswith(arrays.checksum(self._trace("OUTPCALC01;"))):
            self._known_sets[cal_set] = mark

    def _mark_of(self, cal_set: str) -> str:
        return self._link.consult(self._turns.note.cal_sets.get(cal_set, ""))

    def _recall(self, cal_set: str) -> bool:
        """Only a known set, and only if no other program has replaced it since."""
        mark = self._known_sets.get(cal_set)
        if mark is None or mark != self._mark_of(cal_set):
            return False
        self._link.write(f"{mark.partition(' ')[0]};CORRON;CALS{cal_set};")
        return True

    def _write_settings(self, piece: Sweep) -> None:
        averaging = "AVEROFF" if piece.averages == 1 else f"AVERON {piece.averages}"
        self._link.write(f"CORROFF;{averaging};")
        self._set_level(Level.of(piece))
        if piece.mode != "list":
            self._link.write(
                f"{piece.mode.upper()};STAR {piece.start_hz:f};STOP {piece.stop_hz:f};"
                f"POIN {piece.points};"
            )
            return
        self._link.write("STEP;EDITLIST;CLEL;")
        for commands in arrays.segment_commands(piece.f):
            self._link.write(commands)
        self._link.write("EDITDONE;LISFREQ;")
        self._bus.send_if_known("ASEG")

    def _level(self) -> Level:
        level = Level(self._bus.value("POWE"), self._bus.value("ATTP1"), self._bus.value("ATTP2"))
        self._bus.mode()  # shows that these were no late replies
        return level

    def _set_level(self, wanted: Level) -> None:
        """Goes by safe steps, and no further than one that does not read back."""
        with self._bus.explaining_silence():
            now = self._level()
            for step in now.steps_to(wanted):
                if commands := now.commands_for(step):
                    self._link.write(commands)
                    now = self._level()
                    if now.commands_for(step):
                        return

    def _prepare_level(self, piece: Sweep, present: Sweep, *, doubt: bool) -> bool:
        asked, found = Level.of(piece), Level.of(present)
        # Switching an attenuator costs a calibration its repeatability, so it needs a reason.
        ports = [
            port
            for port in (1, 2)
            if port not in self._attenuators_seen
            and (asked.relies_on_attenuator(port, found) or (doubt and asked[port] > 0))
        ]
        for port in ports:
            self._try_attenuator(port, piece, asked.trial_of_attenuator(port, found))
        return bool(ports)

    def _try_attenuator(self, port: int, piece: Sweep, levels: list[Level]) -> None:
        """ATTP1 and ATTP2 read back with none fitted, so the returning wave must show one."""
        mode = "ramp" if piece.mode == "ramp" else "step"
        short = Sweep(min(piece.start_hz, 0.999 * piece.stop_hz), piece.stop_hz, 51, mode=mode)
        select = f"USER4;DRIVPORT{port};LOCKA{port};NUMEB{port};DENONOR;CONVS;REDD;"
        waves = []
        for level in levels:
            both = (level.port1_db, level.port2_db)
            self._write_settings(
                replace(short, averages=16, power_dbm=level.power_dbm, attenuation_db=both)
            )
            now = self._read_settings()
            if Level.of(now).commands_for(level):
                return  # a level that does not read back is refused for that
            with self._bus.explaining_silence():
                self._sweep_once(now, select, ignore_progress, overload_is_harmless=True)
                waves.append(self._trace("OUTPRAW1;"))
        if waves and testset.holds_its_level(*waves):
            raise SettingError(
                f"the level at port {port} does not fall with its attenuator's setting, so no "
                "attenuator is fitted there and the device is not protected; set the attenuation "
                "to 0 dB, and lower the power or use a fixed pad"
            )
        self._attenuators_seen |= {port}

    def _measure(
        self, piece: Sweep, ratios: list[Ratio], progress: Progress, *, corrected: bool
    ) -> dict[Ratio, Complex]:
        """One parameter a sweep: four at once save no time, and their arrays are ambiguous."""
        self._check_source()
        if corrected:
            return self._measure_corrected(piece, ratios, progress)
        traces: dict[Ratio, Complex] = {}
        with self._bus.explaining_silence():
            for ratio, report in zip(ratios, share(progress, [1] * len(ratios)), strict=True):
                self._sweep_once(piece, _SELECT[ratio], report)
                trace = self._trace("OUTPRAW1;")
                arrays.refuse_identical(ratio, trace, traces)
                traces[ratio] = trace
        upside_down = traces.get(Ratio.A1_A2)
        if upside_down is not None:
            if not np.all(abs(upside_down) > 1e-100):
                raise InstrumentError(
                    "the analyzer read no reference wave with port 2 driven. Check the test set's "
                    "port 2 reference cable, and that the source has power"
                )
            traces[Ratio.A1_A2] = 1 / upside_down
        return traces

    def _measure_corrected(
        self, piece: Sweep, ratios: list[Ratio], progress: Progress
    ) -> dict[Ratio, Complex]:
        assert self._correction is not None
        traces: dict[Ratio, Complex] = {}
        with self._bus.explaining_silence():
            if not self._recall(self._correction[0]):
                raise InstrumentError(
                    f"another program has replaced cal set {self._correction[0]} since the upload; "
                    "upload it again"
                )
            for ratio in ratios:
                # Under a two-port correction the first sweep should have measured them all.
                trace = self._trace(f"{ratio};WAIT;OUTPDATA;") if traces else None
                if trace is None or not trace.any() or arrays.identical(trace, traces):
                    report = ignore_progress if traces else progress
                    self._sweep_once(piece, _SELECT[ratio], report, corrected=True)
                    trace = self._trace("OUTPDATA;")
                traces[ratio] = trace
            self._link.write(f"{self._shown};CONT;")
        return traces

    def _sweep_once(
        self,
        piece: Sweep,
        select: str,
        progress: Progress,
        *,
        corrected: bool = False,
        overload_is_harmless: bool = False,
    ) -> None:
        averages = piece.averages or 1
        if piece.mode == "ramp":
            # An average needs one ramp more than its factor (13-20), and a first ramp is off.
            trigger, usual_s = f"NUMG {averages + 1};", timing.ramp_s(averages + 1)
            slowest_s = usual_s + (averages + 1) * (1 + self._bus.value("SWET"))
        else:
            trigger, usual_s = "SING;", timing.step_s(piece.points, averages)
            slowest_s = 1.3 * usual_s
        parameters = 4 if corrected else 1
        self._users_changed |= select.startswith("USER")
        # A message that is not known may or may not spoil a sweep, so only a clean one counts.
        for _ in range(2):
            # A message stays on the screen after its cause has gone, so drop any old one.
            messages.take(self._link, f"{'' if corrected else 'CORROFF;'}SINC;{select}CLES;")
            self._link.write(trigger)
            self._link.poll()  # the first poll may show the last sweep's bit
            with self._bus.explaining_a_stall():
                self._timer.wait(
                    self._bus.sweep_done,
                    progress,
                    kind=(piece, select, corrected),
                    usual_s=parameters * usual_s,
                    slowest_s=parameters * slowest_s,
                )
            shown = messages.take(self._link)
            if overload_is_harmless:
                shown = [message for message in shown if "OVERLOAD" not in message.text]
            if not shown or any(message.remedy for message in shown):
                break
        messages.refuse(shown)

    def _store_terms(self, terms: Complex, cal_set: int | str, port: int | None) -> Complex:
        if str(cal_set) not in list("12345678"):
            raise SettingError(f"an 8510 has cal sets 1 to 8, not {cal_set!r}")
        kind = arrays.CAL_KINDS[port]
        # A one-port set can be on only while its own parameter is shown.
        self._shown = Ratio.S22 if port == 2 else Ratio.S11
        with self._bus.explaining_silence():
            messages.take(self._link, f"CORROFF;SINC;{self._shown};HOLD;FORM3;{kind};CLES;")
            self._order.write_terms(self._link, terms)
            messages.refuse(messages.take(self._link))
        self._turns.mark_cal_set(str(cal_set), "")
        if failure := self._save(str(cal_set)):
            words = (
                f"cal set {cal_set} was not saved: {failure}. Most likely its cal-set memory is "
                "full, as eight large sets do not fit. Delete a set at its panel (CAL, MORE, "
                f"DELETE CAL SET), set {cal_set} first, and upload again"
            )
            if port == 2:
                words += (
                    ". If there is room, this firmware may take a one-port set for port 2 in a "
                    "form that vnacal does not know; then correct on the computer"
                )
            raise InstrumentError(words)
        with self._bus.explaining_silence():
            stored = np.array([self._trace(f"OUTPCALC{i + 1:02};") for i in range(len(terms))])
        mark = (
            f"{self._shown} {arrays.checksum(self._read_settings())} {arrays.checksum(stored[0])}"
        )
        self._turns.mark_cal_set(str(cal_set), mark)
        self._known_sets[str(cal_set)] = mark
        return stored

    def _save(self, cal_set: str) -> str | None:
        """Says why not, if it fails. A recall might bring back an older set, and its power."""
        try:
            with self._bus.explaining_silence():
                self._link.write(f"SAVC;CALS{cal_set};")
                if shown := messages.take(self._link, timeout_s=2 * self._link.timeout_s):
                    return f"the analyzer reports {shown[0]}"
                active = self._bus.active_cal_set()
                self._bus.mode()
        except HaltedError as error:
            return str(error)
        # Saving a set switches it on (13-24).
        return None if active == cal_set else "the analyzer did not switch it on"

    def _resynchronise(self) -> None:
        # Device clear does not end a sweep, and the reply waits for one.
        messages.take(
            self._link, "CLES;", timeout_s=self._link.timeout_s + self._timer.remaining_s()
        )

    def _restore(self) -> None:
        # Only eight commands queue behind a running sweep, so these go first.
        self._link.write("SINC;S11;CONT;" if self._correction else "CORROFF;SINC;S11;CONT;")
        if self._users_changed:
            self._link.write(f"{_FACTORY_USERS}S11;")
        if self._correction is None:
            return
        cal_set, same_settings = self._correction[0], self._cal_set_to_restore() is not None
        if same_settings and self._recall(cal_set):
            self._link.write("CONT;")
            self._bus.mode()  # shows that this has arrived before the link closes
        elif (same_settings or not self._uploaded) and self._bus.active_cal_set() != cal_set:
            remark(
                f"Cal set {cal_set} was on, and is left off: recalling it also recalls its source "
                "power, which may be higher than the present one. When the device can take that, "
                f"press CAL, CORRECTION ON, CAL SET {cal_set}."
            )

    def _trace(self, query: str) -> Complex:
        values = self._order.read(self._link, query)
        self._bus.mode()  # text between blocks keeps one block from passing for the next
        return values
