"""A guided calibration: sets up the analyzer, runs the steps, and saves the result."""

import os
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from vnacal.calibration import Calibration, solving
from vnacal.calibration.calibration import require_calibration
from vnacal.calibration.suitability import kit_findings
from vnacal.calibration.switch_terms.given import Given, find_terms
from vnacal.calibration.switch_terms.same_bench import bench_of
from vnacal.calibration.uncertainty.levels import checked_noise
from vnacal.engine.methods.table import DEFAULT_METHOD, find_method
from vnacal.engine.numerics.bands import describe_bands
from vnacal.engine.problem import Connection
from vnacal.errors import InputError, require
from vnacal.kits.kit import Kit
from vnacal.kits.loading import as_kit
from vnacal.measurement import simulation
from vnacal.measurement.measuring import require_analyzer
from vnacal.sequencer.operator import Operator, Person
from vnacal.sequencer.output import Output
from vnacal.sequencer.port_by_port import require_separable
from vnacal.sequencer.progress import Progress
from vnacal.sequencer.resuming import (
    go_to_saved_sweep,
    kit_to_go_on_with,
    require_same_job,
    starting_point,
)
from vnacal.sequencer.sequence import StepSequence, analyzer_record
from vnacal.sequencer.steps import ratios_available
from vnacal.sequencer.sweeps import describe_sweep
from vnacal.sequencer.switch_terms import device_connections, devices_asked_for, use_terms
from vnacal_drivers import Analyzer, Sweep

_STALE = timedelta(hours=1)
_MOST_SWEEPS = 1000


def calibrate(
    vna: Analyzer,
    kit: Kit | str | os.PathLike[str] | None = None,
    method: str | None = None,
    *,
    sweep: Sweep | None = None,
    operator: Operator | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    resume: bool = False,
    repeat: str | Iterable[str] = (),
    based_on: Calibration | None = None,
    switch_terms: Given | str | None = None,
    all_waves: bool = False,
    port_by_port: bool = False,
    sweeps: int | None = None,
    noise: float | None = None,
    earlier: Calibration | None = None,
    check: bool = True,
    **options: Any,
) -> Calibration:
    """Has each standard connected, measures it, and solves the calibration.

    When you resume or repeat, the kit, method, options and sweep may be left out. If you give them,
    they must be those of the earlier readings.

    Args:
        vna: The analyzer, from `connect`.
        kit: A `Kit`, the name of a shipped kit, or the path of a kit file.
        method: One of the methods of `solve`. The default is "lrrm".
        sweep: The frequencies and levels. The default is the analyzer's present sweep.
        operator: The `Operator` that connects the standards. Without one nothing waits for them,
            which suits only an emulator.
        out: The calibration file to write. Each standard is saved beside it before the next prompt.
        overwrite: Allows an existing file at `out` to be replaced.
        resume: Goes on from the progress that is saved beside `out`.
        repeat: The names of the steps to measure again. The others come from the resumed progress,
            from `based_on`, or else from the finished calibration at `out`.
        based_on: The finished calibration whose other readings `repeat` keeps.
        switch_terms: For an analyzer that cannot measure them: what `solve` takes, such as an
            earlier calibration, or "reciprocal" to find them from devices that are measured first.
        all_waves: Measures and stores all eight waves at every step, and not only those that the
            method needs.
        port_by_port: For a kit with one of each standard. A step with the same standard on both
            ports is prompted for twice, first for port 1 and then for port 2, and reviewed once.
        sweeps: The number of sweeps to average for each standard, from 1 to 1000. Their scatter
            shows the noise.
        noise: The rms of the complex noise on each raw ratio, from 0 to 0.1, for the uncertainty.
        earlier: A good calibration of the same bench, which reveals a swapped open and short.
        check: If false, measurements that look wrong give warnings and no `CheckError`.
        **options: The method's own options; see `solve`.

    Returns:
        The `Calibration`. Read its `warnings` or `findings`, which are not raised.

    Raises:
        InputError: The kit, an option or the saved progress does not fit, or `out` exists.
        CheckError: A measurement does not look like its standard, or there is no solution.
        Stopped: The operator quit.
        SettingError: The analyzer cannot take the sweep.
        InstrumentError: The analyzer or the link failed.
    """
    operator = operator or Operator()
    repeat = [repeat] if isinstance(repeat, str) else list(repeat)
    chosen = solving.read_options(options)
    kit = None if kit is None else as_kit(kit)
    noise = checked_noise(noise)
    _check_arguments(vna, operator, sweep, sweeps, based_on=based_on, earlier=earlier)

    saved = starting_point(out, resume=resume, repeat=repeat, based_on=based_on)
    if saved is not None:
        saved.kit = kit_to_go_on_with(saved.kit, kit, operator.notice)
        require_same_job(saved, method, {name: getattr(chosen, name) for name in options})
        kit, method, chosen = saved.kit, saved.method, saved.options
    elif kit is None:
        raise InputError("no kit was named" + (", and no progress is saved" if resume else ""))
    elif resume:
        operator.notice("No progress is saved, so this starts at the first step.")
    method = method or DEFAULT_METHOD
    plan = solving.plan(kit, method, chosen)
    if port_by_port:
        require_separable(plan.values())
    devices = devices_asked_for(switch_terms, method)
    if switch_terms is None and saved is not None:
        devices = saved.devices
    _require_steps(repeat, [*device_connections(kit, devices).values(), *plan.values()])

    output = Output(out, operator.notice)
    output.reserve(overwrite=overwrite, resumed=saved if resume else None)
    receivers_db = vna.receiver_attenuation_db
    if saved is None:
        actual = vna.go_to(sweep or vna.read_sweep(), before_rise=operator.notice)
    else:
        actual = go_to_saved_sweep(vna, saved, sweep)

    progress = saved or Progress(kit, method, chosen, actual, vna.identity, vna.resource)
    progress.resource, progress.ports = vna.resource, vna.ports
    progress.receiver_attenuation_db = receivers_db
    progress.all_waves |= all_waves
    progress.port_by_port |= port_by_port
    progress.sweeps = int(sweeps or progress.sweeps)
    progress.noise = progress.noise if noise is None else noise
    progress.pending.update(repeat)
    if isinstance(switch_terms, str):
        use_terms(progress, None, devices)
    elif switch_terms is not None:
        here = [bench_of(analyzer_record(vna, actual))]
        found = find_terms(switch_terms, actual.f, here, progress.noise, check=check)
        use_terms(progress, found, 0)

    sequence = StepSequence(vna, progress, plan, operator, output, earlier, check)
    _prepare_operator(operator, vna, progress, plan)
    calibration = _measure_steps(sequence, operator, vna, progress)
    output.finish(calibration)
    return calibration


def _check_arguments(
    vna: Analyzer,
    operator: Operator,
    sweep: Sweep | None,
    sweeps: int | None,
    **calibrations: Calibration | None,
) -> None:
    if sweeps is not None and sweeps not in range(1, _MOST_SWEEPS + 1):
        raise InputError(f"the number of sweeps must be from 1 to {_MOST_SWEEPS}, not {sweeps!r}")
    require_analyzer(vna)
    require(operator, Operator, "the operator", "a subclass of vnacal.Operator")
    if sweep is not None:
        require(sweep, Sweep, "the sweep", "vnacal.Sweep")
    for what, cal in calibrations.items():
        if cal is not None:
            require_calibration(cal, what)


def _require_steps(names: list[str], connections: list[Connection]) -> None:
    steps = [each.name for each in connections]
    for name in names:
        if name not in steps:
            raise InputError(f"no step is named '{name}'. The steps are {', '.join(steps)}")


def _prepare_operator(
    operator: Operator, vna: Analyzer, progress: Progress, plan: Mapping[str, Connection]
) -> None:
    """Tells what is known before any standard is connected, and refuses what cannot work."""
    for text in _forewarnings(vna, progress, plan):
        operator.notice(text)
    if any(2 in connection.ports for connection in plan.values()):
        operator.notice("A brief sweep now checks what the test set can measure.")
        has_terms = not progress.measures_switch_terms
        ratios_available(vna, progress.method, plan.values(), has_terms=has_terms)


def _measure_steps(
    sequence: StepSequence, operator: Operator, vna: Analyzer, progress: Progress
) -> Calibration:
    older = dict(progress.readings)
    by_hand = isinstance(operator, Person) and operator.by_hand
    with nullcontext() if by_hand else simulation.device_kept(vna):
        calibration = sequence.run()
    if any(progress.readings.get(name) is reading for name, reading in older.items()):
        # It is as old as what it keeps, and has drifted as far.
        return replace(calibration, created=progress.started, drift_history=progress.drift_history)
    return calibration


def _forewarnings(vna: Analyzer, progress: Progress, plan: Mapping[str, Connection]) -> list[str]:
    texts = simulation.notices(vna)
    texts.append(f"The sweep is {describe_sweep(progress.sweep)}.")
    if found := progress.found:
        texts.append(f"The switch terms are {found.describe()}.")
        texts += (f"Caution: {doubt}." for doubt in found.doubts)
    used = (name for c in plan.values() for name in (c.port1, c.port2) if name)
    texts += (f"In the kit, {caveat}." for caveat in progress.kit.caveats_of(used))
    doubts = kit_findings(progress.kit, progress.sweep.f, progress.method, plan)
    texts += (f"Caution: {doubt}." for doubt in doubts)
    age = datetime.now(UTC) - progress.started
    if progress.readings and age > _STALE:
        texts.append(
            f"The first of the saved standards was measured {age / timedelta(hours=1):.1f} hours "
            "ago. Any drift since then will be an error of this calibration."
        )
    bands = solving.singular_bands(
        progress.kit, progress.sweep.f, progress.method, progress.options
    )
    if bands:
        bridged = progress.options.bridge and find_method(progress.method).bridges
        then = "The gap will be bridged from the frequencies around it."
        texts.append(
            f"With this kit, {progress.method} is singular or nearly so at "
            f"{describe_bands(bands)}: the standards look too much alike there. "
            f"{then if bridged else 'Results there will be noisy.'}"
        )
    return texts
