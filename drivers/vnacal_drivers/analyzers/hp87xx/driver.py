"""The HP 8753, 8719, 8720 and 8722, whose language is a younger relative of the 8510's.

They have three samplers, so there are no switch terms to read.
"""

import re
import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.analyzer import Analyzer, ignore_progress
from vnacal_drivers.analyzers.hp import arrays, messages
from vnacal_drivers.analyzers.hp87xx.bus import Bus
from vnacal_drivers.analyzers.hp87xx.source import Ranges, Source
from vnacal_drivers.analyzers.planning import Limits
from vnacal_drivers.analyzers.waiting import Progress, share
from vnacal_drivers.arrays import Complex
from vnacal_drivers.errors import IF_IT_REPEATS, CommandError, InstrumentError, SettingError
from vnacal_drivers.sweep import Sweep
from vnacal_drivers.waves import S_PARAMETERS, Ratio

_IDENTITY = re.compile(
    r'"?(?:HP|HEWLETT[ -]PACKARD|AGILENT[A-Z ]*),? ?(?P<number>87\d\d)(?P<letters>[A-E][ST]?)\b',
    re.IGNORECASE,
)
_RANGES = {
    "8753": Ranges(10, 70, -10),
    "8719": Ranges(5, 55, -10),
    "8720": Ranges(5, 55, -10),
    "8722": Ranges(5, 55, -15),
}
_HIGHEST = {"8719": "13.5 GHz", "8720": "20 GHz", "8722": "40 GHz"}
_PRESENT = "present"  # the correction in use, among the marks of cal sets
_MOST_AVERAGES = 999
_EARLY_TOP_DBM, _TOP_8753_DBM = 10.0, 25.0
_SLOWEST_STEP_S = 0.05  # an 8510's; none is published for these
_SLOWEST_SAVE_S = 240.0  # what one public driver allows SAVC


class HP87xx(Analyzer):
    identity_query = "OUTPIDEN;"
    ratios = S_PARAMETERS
    numbers: ClassVar[tuple[str, ...]]

    _order: arrays.TraceOrder  # as of the last time the settings were read
    _shown = Ratio.S11  # a parameter that the uploaded set corrects
    _its_attenuation: str | None = None  # the power range of the correction, if that is known

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        model = _IDENTITY.match(self.identity)
        assert model is not None
        self._number, self._letter = model["number"], model["letters"][0].upper()
        self._bus = Bus(self._link, self.identity)
        self._source = Source(self._bus, _RANGES[self._number])
        self._forward_only = model["letters"].upper() == "ET"
        if self._forward_only:
            self._test_set.drives_port2 = False

    @classmethod
    def recognises(cls, identity: str) -> bool:
        model = _IDENTITY.match(identity)
        return model is not None and model["number"] in cls.numbers

    @cached_property
    def _has_ranges(self) -> bool:
        return self._letter >= "D" and self._bus.knows("PWRR")

    @property
    def _has_no_attenuator(self) -> bool:
        """A later 8753 that tells of no ranges may lack them, or only the query."""
        return self._number == "8753" and self._letter < "D"

    @cached_property
    def _can_ramp(self) -> bool:
        """The others have one kind of linear sweep, which counts as a step sweep."""
        return self._number != "8753" and self._letter >= "C" and self._bus.knows("STEPSWP")

    def _allowed(self, sweep: Sweep) -> Sweep:
        if (sweep.averages or 1) > _MOST_AVERAGES:
            raise SettingError(f"this analyzer averages up to 999 sweeps, not {sweep.averages}")
        if sweep.mode == "ramp" and not self._can_ramp:
            raise SettingError("this analyzer has no choice of a ramp sweep; use the mode step")
        return replace(sweep, attenuation_db=self._attenuation_for(sweep))

    def _describe_range(self) -> str:
        """No query tells, so this is the data sheet's."""
        if self._number == "8753":
            lowest = "30 kHz" if self._letter >= "D" and not self._forward_only else "300 kHz"
            return f"{lowest} to 3 GHz, or to 6 GHz with option 006"
        lowest = "50 MHz" if self._letter >= "C" or self._number == "8722" else "130 MHz"
        return f"{lowest} to {_HIGHEST[self._number]}"

    def _attenuation_for(self, sweep: Sweep) -> tuple[float | None, float | None]:
        assert sweep.power_dbm is not None
        given = {db for db in sweep.attenuation_db if db is not None}
        if self._has_ranges:
            if len(given) > 1:
                raise SettingError(
                    "this analyzer has one attenuator for both ports; give them one attenuation"
                )
            db = given.pop() if given else self._source.ranges.attenuation_for(sweep.power_dbm)
            self._source.ranges.check(db)
            return db, db
        if self._has_no_attenuator:
            # They read back with none fitted, and no query or ratio shows whether they are.
            fixed = self._test_set_attenuators()
            if sweep.attenuation_db != fixed:
                raise SettingError(
                    "vnacal cannot tell whether this test set has attenuators, so it does not move "
                    f"them; they are at {fixed[0] or 0:g} and {fixed[1] or 0:g} dB, and can be "
                    "set at the panel"
                )
            return fixed
        # Recorded as an attenuation, the power cannot change without a new calibration.
        below_db = (_TOP_8753_DBM if self._number == "8753" else _EARLY_TOP_DBM) - sweep.power_dbm
        first, second = (round(below_db + (db or 0), 2) for db in self._test_set_attenuators())
        if any(
            db not in (None, own)
            for db, own in zip(sweep.attenuation_db, (first, second), strict=True)
        ):
            raise SettingError(
                "the attenuation asked for does not go with this power and test set. On this "
                "analyzer the attenuator may follow the power without reporting it, so another "
                "power needs a new calibration, with no attenuation given. So does a change of "
                "the test set's attenuators"
            )
        return first, second

    def _test_set_attenuators(self) -> tuple[float | None, float | None]:
        if self._has_ranges or self._number != "8753" or not self._bus.knows("ATTP1"):
            return None, None
        return self._bus.value("ATTP1"), self._bus.value("ATTP2")

    def _read_settings(self) -> Sweep:
        bus = self._bus
        with bus.explaining_silence():
            bus.check_panel(self._letter)
            linear = bus.is_linear()
            settings: dict[str, Any] = {
                "averages": max(bus.value("AVERFACT"), 1) if bus.flag("AVERO") else 1,
                "power_dbm": bus.value("POWE"),
                "attenuation_db": (
                    self._test_set_attenuators() if self._has_no_attenuator else (None, None)
                ),
                "if_bandwidth_hz": bus.value("IFBW"),
            }
            points = int(np.clip(bus.value("POIN"), 1, 1632))
            if linear:
                f = np.linspace(bus.value("STAR"), bus.value("STOP"), points)
                settings["mode"] = "ramp" if self._can_ramp and not bus.flag("STEPSWP") else "step"
            else:
                f = bus.frequencies(points)
            bus.confirm()
        # Another program may have chosen another range for the same power.
        noted = self._turns.note.settings
        if noted and noted["attenuation_db"][0] != self._source.held_db:
            self._source.held_db = None
        self._order = arrays.TraceOrder.of(f)
        f = f[self._order.picks]
        with replies.as_settings():
            if linear:
                return Sweep(f[0], f[-1], len(f), **settings)
            return Sweep.from_frequencies(f, **settings)

    def _has_power_calibration(self) -> bool:
        """A power meter calibration, which is measured at each sweep or was measured once."""
        bus = self._bus
        with bus.explaining_silence():
            on = any(bus.knows(mode) and bus.flag(mode) for mode in ("PWMCEACS", "PWMCONES"))
            bus.confirm()
        return on

    def _take_over(self) -> str | None:
        with self._bus.explaining_silence():
            messages.take(self._link)  # those of earlier work
            corrected = self._bus.flag("CORR")
            impedance_ohm = self._bus.value("SETZ") if self._bus.knows("SETZ") else 50.0
            self._bus.confirm()
            self._its_attenuation = self._recognise() if corrected else None
        if impedance_ohm != 50:
            warnings.warn(
                f"The analyzer's system impedance is {impedance_ohm:g} ohm. vnacal's results refer "
                "to the kit's impedance all the same, so check that the kit is the one in use.",
                stacklevel=3,
            )
        return "the operator's" if corrected else None

    def _recognise(self) -> str | None:
        """An upload leaves a mark: "parameter to show, attenuation, settings, first array"."""
        match self._link.consult(self._turns.note.cal_sets.get(_PRESENT, "")).split():
            case ["S11" | "S22" as shown, attenuation, settings, first]:
                # With other settings the array might have another length.
                same = settings == arrays.checksum(self._read_settings())
                if same and first == arrays.checksum(self._trace("OUTPCALC01;")):
                    self._shown = Ratio(shown)
                    return attenuation
        return None

    def _prepare_level(self, piece: Sweep, present: Sweep, *, doubt: bool) -> bool:
        """No setting shows the range, so it is set even if all else is as asked."""
        with self._bus.explaining_silence():
            self._set_level(piece)
        return True

    def _set_level(self, piece: Sweep) -> None:
        assert piece.power_dbm is not None
        if self._has_ranges:
            self._source.set(piece.power_dbm, piece.attenuation_db[0], self.max_power_dbm)
        else:
            self._source.set_without_ranges(piece.power_dbm)

    def _write_settings(self, piece: Sweep) -> None:
        bus = self._bus
        averaging = "AVEROOFF" if piece.averages == 1 else f"AVERFACT {piece.averages};AVEROON"
        with bus.explaining_silence():
            self._set_level(piece)
            bus.send(f"CORROFF;{averaging};IFBW {piece.if_bandwidth_hz:g};")
            if self._can_ramp:
                bus.send("STEPSWPOFF;" if piece.mode == "ramp" else "STEPSWPON;")
            if piece.mode != "list":
                span = f"STAR {piece.start_hz:f};STOP {piece.stop_hz:f};POIN {piece.points}"
                bus.send(f"LINFREQ;{span};")
                return
            stepped = self._letter >= "E" and bus.knows("LISPWRM")  # the others have no swept list
            bus.send(f"HOLD;EDITLIST;{'LISTTYPELSTP;' if stepped else ''}CLEL;")
            for commands in arrays.segment_commands(piece.f):
                self._link.write(commands)
            bus.send("EDITDONE;LISFREQ;ASEG;")
            # OUTPLIML may give the frequencies of the last sweep, so there must be one.
            self._run_sweeps(piece, 1, ignore_progress)

    def _measure(
        self, piece: Sweep, ratios: list[Ratio], progress: Progress, *, corrected: bool
    ) -> dict[Ratio, Complex]:
        """Raw arrays come before smoothing, conversion, delay and gate, so those may stay on."""
        traces: dict[Ratio, Complex] = {}
        with self._bus.explaining_silence():
            if self._has_ranges and not self._source.is_held():
                self._set_level(piece)
            for ratio, report in zip(ratios, share(progress, [1] * len(ratios)), strict=True):
                self._sweep_once(piece, ratio, report, corrected)
                trace = self._trace("OUTPDATA;" if corrected else "OUTPRAW1;")
                # A test set without a switch may measure port 1 again, which `testset` tells.
                if not corrected and self._test_set.drives_port2:
                    arrays.refuse_identical(ratio, trace, traces)
                traces[ratio] = trace
            if self._has_ranges and not self._source.is_held():
                raise InstrumentError(
                    "the analyzer's settings were changed, perhaps at its panel: its power range "
                    "is automatic again. Leave the panel alone while vnacal measures, and try "
                    "again"
                )
            if not self._has_ranges:
                self._check_attenuators(piece)
        if corrected:
            self._bus.send(f"{self._shown};CONT;")
        return traces

    def _check_attenuators(self, piece: Sweep) -> None:
        try:
            self._attenuation_for(piece)
        except SettingError:
            self._bus.confirm()
            raise InstrumentError(
                "the test set's attenuators were changed, perhaps at its panel; set them back"
            ) from None

    def _sweep_once(self, piece: Sweep, ratio: Ratio, progress: Progress, corrected: bool) -> None:
        # A message that is not known may or may not spoil a sweep, so only a clean one counts.
        for _ in range(2):
            messages.take(self._link)
            self._bus.send(f"{ratio};CORR{'ON' if corrected else 'OFF'};AVERREST;")
            if not self._bus.flag(ratio):
                self._bus.confirm()
                raise InstrumentError(
                    f"the analyzer does not let {ratio} be chosen. It probably has no S-parameter "
                    "test set. It can still measure S11 and S21"
                )
            shown = self._run_sweeps(piece, piece.averages or 1, progress, corrected=corrected)
            if not shown or any(message.remedy for message in shown):
                break
        messages.refuse(shown)

    def _run_sweeps(
        self, piece: Sweep, groups: int, progress: Progress, *, corrected: bool = False
    ) -> list[messages.Message]:
        """Averaging is from sweep to sweep. A two-port correction sweeps both ways."""
        sweeps, sweep_s = 2 * groups if corrected else groups, self._bus.value("SWET")
        stepping_s = piece.points * (_SLOWEST_STEP_S + 1 / (piece.if_bandwidth_hz or 10))
        trigger = f"NUMG {groups}" if groups > 1 else "SING"
        self._bus.start(trigger)
        self._timer.wait(
            self._bus.is_done,
            progress,
            kind=(piece, groups, corrected, sweep_s),
            usual_s=sweeps * sweep_s,
            slowest_s=sweeps * (1 + 2 * max(sweep_s, stepping_s)),
        )
        return self._bus.shown_after(trigger)

    def _register(self, number: int | str) -> str:
        """What follows SAVE or CLEA."""
        count = 31 if self._letter >= "D" else 5
        if str(number) not in map(str, range(1, count + 1)):
            raise SettingError(
                f"a cal set goes into one of this analyzer's registers 1 to {count}, not {number!r}"
            )
        return f"REG{int(number):02}" if self._letter >= "D" else str(number)

    def _store_terms(self, terms: Complex, cal_set: int | str, port: int | None) -> Complex:
        """They become the present correction, which a register keeps with the settings."""
        register, bus = self._register(cal_set), self._bus
        self._shown = Ratio.S22 if port == 2 else Ratio.S11
        with bus.explaining_silence():
            messages.take(self._link)
            bus.send(f"CORROFF;{self._shown};HOLD;FORM3;{arrays.CAL_KINDS[port]};")
            self._order.write_terms(self._link, terms)
            messages.refuse(bus.shown_after("INPUCALC"))
            shown = self._complete("SAVC")
            if shown or not bus.flag("CORR"):
                reason = f" ({shown[0]})" if shown else ""
                raise CommandError(
                    f"the analyzer did not take the terms of the correction{reason}. Correct on "
                    f"the computer with `vnacal measure`. {IF_IT_REPEATS}"
                )
            bus.send("CONT;")  # or the register would recall a held sweep
            if shown := self._complete(f"SAVE{register}"):
                raise InstrumentError(
                    f"cal set {cal_set} was not saved: the analyzer reports {shown[0]}. If its "
                    "memory is full, clear a register at its panel, and upload again"
                )
            stored = np.array([self._trace(f"OUTPCALC{i + 1:02};") for i in range(len(terms))])
        self._its_attenuation = self._attenuation_loaded()
        sums = (arrays.checksum(self._read_settings()), arrays.checksum(stored[0]))
        self._turns.mark_cal_set(_PRESENT, " ".join((self._shown, self._its_attenuation, *sums)))
        return stored

    def _attenuation_loaded(self) -> str:
        return f"{(self._loaded and self._loaded.attenuation_db[0]) or 0:g}"

    def _complete(self, command: str) -> list[messages.Message]:
        self._bus.start(command)
        self._timer.wait(
            self._bus.is_done, ignore_progress, kind=object(), usual_s=2, slowest_s=_SLOWEST_SAVE_S
        )
        return self._bus.shown_after(command)

    def _resynchronise(self) -> None:
        # Device clear does not end a sweep, and the reply waits for one.
        wait_s = self._link.timeout_s + self._timer.remaining_s()
        messages.take(self._link, "CLES;", timeout_s=wait_s)
        self._source.held_db = None
        self._source.come_back()

    def _restore(self) -> None:
        """The range stays held: moving the attenuator costs the next measurement repeatability."""
        self._link.write("CLES;S11;CONT;" if self._correction else "CLES;CORROFF;S11;CONT;")
        if self._source.is_off:
            self._resynchronise()
        if self._correction is None:
            return
        if self._its_attenuation == self._attenuation_loaded() and self._cal_set_to_restore():
            self._bus.send(f"{self._shown};CORRON;")
        elif not (self._uploaded or self._bus.flag("CORR")):
            warnings.warn(
                "The analyzer's correction was on, and is left off, as it may have been made in "
                "another power range. Recall its register to have it back, with its power.",
                stacklevel=3,
            )

    def _trace(self, query: str) -> Complex:
        values = self._order.read(self._link, query)
        self._bus.confirm()  # text between blocks keeps one block from passing for the next
        return values


class HP8753(HP87xx):
    numbers = ("8753",)
    limits = Limits((3, 11, 26, 51, 101, 201, 401, 801, 1601), list_points=1601, list_segments=30)


class HP8720(HP87xx):
    numbers = ("8719", "8720", "8722")
    limits = Limits((3, 11, 21, 51, 101, 201, 401, 801, 1601), list_points=1601, list_segments=30)
