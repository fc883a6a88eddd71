"""What all emulated analyzers share: the virtual clock, faults and the bench."""

import json
import time
from abc import abstractmethod
from dataclasses import asdict, replace
from typing import Any, ClassVar

import numpy as np

from vnacal_drivers.arrays import Complex, Real
from vnacal_drivers.errors import SettingError
from vnacal_drivers.sim.bench import Bench
from vnacal_drivers.sim.bus import OnBus
from vnacal_drivers.sim.control import EMULATOR_MARK, BenchStatus
from vnacal_drivers.sim.emulators.stimulus import Span, Stimulus
from vnacal_drivers.sim.faults import Fault
from vnacal_drivers.sim.options import BenchOptions
from vnacal_drivers.sim.parts import from_json, renormalised, to_json

_MESSAGE_S = 0.005  # a guess: no figure is published


class Emulator(OnBus):
    """Commands act at once; what they take in time is owed before the next reply.

    `pace` is the real time that a second of that takes. With None, time passes only as a client
    in memory waits for it.
    """

    bytes_per_s: ClassVar[float]
    highest_power_dbm: float
    highest_levels_dbm: Real

    def __init__(self, options: BenchOptions | None = None, *, pace: float | None = None) -> None:
        options = options or BenchOptions()
        super().__init__(options.variant)
        self.forget_levels()
        self.bench = Bench(options)
        self.mark = f"{EMULATOR_MARK} bench {options.seed}"
        self.now_s = options.elapsed_s
        self.sweeps = self.polls = 0
        self._pace = pace
        self._busy_until_s = self.now_s
        self._busy_until_real_s = 0.0
        self._reply_waits = True
        self._last_reply = b"0\n"
        self._faults: list[tuple[Fault, int]] = []
        if options.fault:
            name, _, after = options.fault.partition("@")
            self._inject(name, after or 0)

    @property
    def stimulus(self) -> Stimulus:
        return self._stimulus

    @stimulus.setter
    def stimulus(self, stimulus: Stimulus) -> None:
        self._stimulus = stimulus
        self.highest_power_dbm = max(self.highest_power_dbm, stimulus.power_dbm)
        self.highest_levels_dbm = np.maximum(
            self.highest_levels_dbm, [stimulus.power_dbm - db for db in stimulus.attenuation_db]
        )

    def forget_levels(self) -> None:
        """Starts a new record of the highest source power, and power less attenuation by port."""
        self.highest_power_dbm = -np.inf
        self.highest_levels_dbm = np.full(2, -np.inf)

    def write(self, message: bytes) -> None:
        with self._lock:
            self._output, self._reply_waits = b"", True
            if message[:4].upper() == b"SIM:":
                self._output = self._control_from_bus(message.decode("utf-8", "replace"))
                return
            self.messages += 1
            self.remote = True
            self.now_s += _MESSAGE_S + len(message) / self.bytes_per_s
            if self._strikes(Fault.DROPPED_LINK):
                raise ConnectionResetError("the connection was dropped")
            self._hung |= self._strikes(Fault.TIMEOUT)
            if self._strikes(Fault.PANEL_CHANGE):
                choice = self.messages + self.bench.options.seed
                self._set_stimulus(self.stimulus.changed_at_panel(choice))
            if not self._hung:
                self._execute(b"X@" + message if self._strikes(Fault.SYNTAX_HALT) else message)

    def _is_ready(self, timeout_s: float) -> bool:
        return not self._reply_waits or self._wait(timeout_s)

    def poll(self) -> int | None:
        with self._lock:
            self.polls += 1
            return None if self._hung else self._status_byte()

    def clear(self) -> None:
        with self._lock:
            super().clear()
            self._device_clear()

    def control(self, request: str) -> str:
        """Answers `SIM:NAME? arguments`. These are a JSON list, or else bare names."""
        header, _, text = request.strip().partition(" ")
        text = text.strip()
        try:
            arguments = json.loads(text) if text[:1] == "[" else text.rstrip(";").split()
            with self._lock:
                result = self._bench_request(header[4:].rstrip("?;").lower(), arguments)
            return json.dumps({"result": result})
        except (ValueError, TypeError, KeyError) as error:
            return json.dumps({"error": str(error)})

    def _control_from_bus(self, request: str) -> bytes:
        reply = self.control(request)
        if request.split()[0].rstrip(";").endswith("?"):
            return reply.encode("ascii") + b"\n"
        if "error" in json.loads(reply):
            self._execute(b"SIM")  # refused like any unknown command
        return b""

    def _bench_request(self, name: str, arguments: list[Any]) -> Any:
        match name, arguments:
            case "connect", [_] | [_, _]:
                self.bench.connect(*map(from_json, arguments))
            case "turn", []:
                self.bench.turn_round()
            case "connected", []:
                return [to_json(part) for part in self.bench.connected]
            case "define", [str(label), part]:
                self.bench.define(label, from_json(part))
            case "truth", [f, z0_ohm]:
                return to_json(renormalised(self.bench.truth(np.array(f, float)), 50.0, z0_ohm))
            case "advance", [seconds] if 0 <= float(seconds) < np.inf:
                self.now_s += float(seconds)
            case "adjust", [dict(changes)]:
                self.bench.adjust(changes, self.now_s)
            case "inject", [_] | [_, _]:
                self._inject(*arguments)
            case "status", []:
                pending = [str(fault) for fault, _ in self._faults]
                counts = (self.sweeps, self.messages, self.polls)
                return asdict(BenchStatus(self.now_s, *counts, pending, self.bench.names))
            case _:
                raise SettingError(f"the bench cannot {name} with {str(arguments)[:60]}")
        return None

    def _inject(self, name: str, after: int | str = 0) -> None:
        if name not in list(Fault) or not str(after).isdecimal():
            raise SettingError(
                f"a fault is one of {', '.join(Fault)}, after 0 or more messages; "
                f"not {name!r} after {after!r}"
            )
        self._faults.append((Fault(name), self.messages + int(after)))

    def _strikes(self, fault: Fault) -> bool:
        for pending in self._faults:
            if pending[0] is fault and self.messages > pending[1]:
                self._faults.remove(pending)
                return True
        return False

    def _reply(self, data: bytes) -> None:
        if data[:1] == b"#" and self._strikes(Fault.SHORT_BLOCK):
            data = data[: len(data) * 2 // 3]
        self._lagging |= self._strikes(Fault.STALE_REPLY)
        self._output = self._last_reply if self._lagging else data
        self._last_reply = data
        if self._reply_waits:
            self._take(len(data) / self.bytes_per_s)

    def _take(self, seconds: float) -> None:
        """Keeps the analyzer busy for this much longer."""
        self._busy_until_s = max(self._busy_until_s, self.now_s) + seconds
        real_start_s = max(self._busy_until_real_s, time.monotonic())
        self._busy_until_real_s = real_start_s + seconds * (self._pace or 0.0)

    def _abort(self) -> None:
        self._busy_until_s, self._busy_until_real_s = self.now_s, 0.0

    def _wait(self, timeout_s: float = 0.0) -> bool:
        """Whether the analyzer is idle, or becomes so within the timeout."""
        if self._pace is None:
            if self._busy_until_s > self.now_s + timeout_s:
                return False
        elif (left_s := self._busy_until_real_s - time.monotonic()) > 0:
            time.sleep(min(left_s, timeout_s))
            if left_s > timeout_s:
                return False
        self.now_s = max(self.now_s, self._busy_until_s)
        return True

    def _read_receivers(self, noise_gain: float) -> dict[int, dict[str, Complex]]:
        """One sweep of the bench, spoilt if a fault is due."""
        self.sweeps += 1
        when_s = max(self.now_s, self._busy_until_s)
        noise_gain *= 10 ** (max(self.stimulus.attenuation_db) / 20)
        readings = self.bench.receivers(self.stimulus.f, when_s, noise_gain)
        for fault in filter(self._strikes, (Fault.IF_OVERLOAD, Fault.LOST_LOCK)):
            self._complain(fault)
            for waves in readings.values():
                for name, wave in waves.items():
                    waves[name] = self._spoilt(wave, fault)
        return readings

    def _spoilt(self, wave: Complex, fault: Fault) -> Complex:
        if fault is Fault.IF_OVERLOAD:
            return wave / (1 + 0.2 * abs(wave) ** 2)
        unlocked = np.arange(len(wave)) >= len(wave) // 2
        return np.asarray(wave * np.exp(2j * np.pi * self.bench.rng.random(len(wave)) * unlocked))

    def _change(self, **changes: Any) -> None:
        self._set_stimulus(replace(self.stimulus, **changes))

    def _full_span(self) -> Span:
        return Span(self._within_range(0), self._within_range(np.inf), 201)

    def _within_range(self, f: float) -> float:
        return min(max(f, self.bench.options.min_hz), self.bench.options.max_hz)

    @abstractmethod
    def _execute(self, message: bytes) -> None: ...

    @abstractmethod
    def _set_stimulus(self, stimulus: Stimulus) -> None: ...

    @abstractmethod
    def _complain(self, fault: Fault) -> None:
        """Reports an overload or a lost lock."""

    @abstractmethod
    def _status_byte(self) -> int: ...

    @abstractmethod
    def _device_clear(self) -> None: ...
