"""Shows the sweeps of `vnacal live` in the terminal."""

import shutil
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import skrf
from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from vnacal.calibration import Calibration
from vnacal.cli.output import plain, say
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.grids import between, describe_grid
from vnacal.errors import InputError
from vnacal.files.record import measured_columns
from vnacal.units import format_quantity

_BLOCKS = "▁▂▃▄▅▆▇█"


class Readout:
    """Refreshes in place on a terminal; elsewhere prints a line for each sweep and marker."""

    def __init__(self, cal: Calibration, markers_hz: list[float], port: int | None) -> None:
        self.count = 0
        self._cal, self._port = cal, port or cal.ports[0]
        self._refreshing = sys.stdout.isatty()
        for hz in markers_hz:
            if not between(np.array(hz), cal.f[0], cal.f[-1]):
                raise InputError(
                    f"--at {format_quantity(hz, 'Hz')} is outside the calibration's sweep of "
                    f"{describe_grid(cal.f)}. Choose a frequency within it"
                )
        points = [int(np.argmin(abs(cal.f - hz))) for hz in markers_hz]
        spread = np.linspace(0, len(cal.f) - 1, 5).astype(int).tolist()
        self._points = list(dict.fromkeys(points or (spread if self._refreshing else spread[2:3])))
        self._live: Live | None = None
        self._latest: tuple[skrf.Network, Path | None, float] | None = None
        self._fraction = 0.0

    def progress(self, fraction: float) -> None:
        self._fraction = fraction
        if self._refreshing and self._live is None:
            self._live = Live(get_renderable=self._screen, refresh_per_second=4)
            self._live.start()

    def show(self, network: skrf.Network, saved: Path | None) -> None:
        self.count += 1
        self._latest = network, saved, time.monotonic()
        if self._refreshing:
            return
        for point in self._points:
            values = (f"{name} {_polar(s[point])}" for name, s in self._traces(network).items())
            head = f"{self.count}  {datetime.now(UTC):%H:%M:%S}  {self._frequency(point)}"
            say("  ".join([head, *values, *([str(saved)] if saved else [])]))

    def close(self) -> None:
        live, self._live, self._fraction = self._live, None, 1.0
        if live is not None:
            live.stop()

    def _screen(self) -> Group:
        status = f"; sweeping, {self._fraction:.0%}" if self._fraction < 1 else ""
        if self._latest is None:
            return Group(Text(f"No sweep yet{status}"))
        network, saved, when = self._latest
        traces = self._traces(network)
        table = Table(box=None, padding=(0, 1), pad_edge=False)
        for name in ("", *traces):
            table.add_column(name, justify="right", no_wrap=True)
        for point in self._points:
            table.add_row(self._frequency(point), *(_polar(s[point]) for s in traces.values()))
        hours = (datetime.now(UTC) - self._cal.created).total_seconds() / 3600
        return Group(
            Text(f"Calibration {self._cal.id}, {hours:.1f} h old; {describe_grid(self._cal.f)}"),
            Text(f"Sweep {self.count}, {time.monotonic() - when:.0f} s ago{status}", style="bold"),
            Text(),
            table,
            Text(),
            *(Text(f"{name} {_sketch(s)}", no_wrap=True) for name, s in traces.items()),
            Text(),
            Text(plain(f"Saved {saved}. " if saved else "") + "Ctrl-C stops.", style="dim"),
        )

    def _traces(self, network: skrf.Network) -> dict[str, Complex]:
        if network.nports == 1:
            return {f"S{self._port}{self._port}": network.s[:, 0, 0]}
        driven = measured_columns(network)
        return {f"S{i + 1}{j + 1}": network.s[:, i, j] for j in driven for i in (0, 1)}

    def _frequency(self, point: int) -> str:
        return format_quantity(self._cal.f[point], "Hz", digits=5)


def _db(s: Complex) -> Real:
    return np.asarray(20 * np.log10(np.maximum(abs(s), 1e-15)))


def _polar(value: Complex) -> str:
    return f"{_db(value):6.2f}dB {np.angle(value, deg=True):6.1f}°"


def _sketch(s: Complex) -> str:
    """The magnitude across the band. Each column shows its extreme, so that a notch survives."""
    db = _db(s)
    width = min(len(db), max(shutil.get_terminal_size().columns - 27, 10), 72)
    middle = np.median(db)
    columns = np.array([c[np.argmax(abs(c - middle))] for c in np.array_split(db, width)])
    heights = (columns - db.min()) / max(np.ptp(db), 0.1) * (len(_BLOCKS) - 1)
    return f"{''.join(_BLOCKS[round(h)] for h in heights)} {db.min():6.1f} to {db.max():.1f} dB"
