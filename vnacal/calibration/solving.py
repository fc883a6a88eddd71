"""From a kit and raw measurements to a calibration, by any method."""

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from datetime import UTC, datetime
from typing import Any, Literal, cast

import numpy as np
import skrf

from vnacal.calibration import tiers
from vnacal.calibration.calibration import Calibration, require_calibration
from vnacal.calibration.found_terms import HOW_TO_FIND, FoundTerms
from vnacal.calibration.planning import (
    build_problem,
    plan,
    solve_problem,
    standards_of,
    with_standards_read,
)
from vnacal.calibration.readings import CommonGrid, SwitchTerms, within
from vnacal.calibration.suitability import kit_findings
from vnacal.calibration.switch_terms import absent
from vnacal.calibration.switch_terms.given import Given, find_terms, must_be_found, networks_in
from vnacal.calibration.switch_terms.same_bench import bench_of, benches_in
from vnacal.calibration.uncertainty.levels import checked_noise
from vnacal.calibration.unused import find_unused
from vnacal.engine import joints
from vnacal.engine.checks.review import Review
from vnacal.engine.figures import Figures, Traces
from vnacal.engine.methods.table import find_method
from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.engine.numerics.bands import Band, bands
from vnacal.engine.numerics.grids import between, has_repeats
from vnacal.engine.problem import Options, Problem, Reading, Standard
from vnacal.errors import CheckError, InputError, require
from vnacal.findings import Finding, as_stored
from vnacal.kits.kit import Kit
from vnacal.kits.loading import as_kit
from vnacal.kits.standards import Tabulated

__all__ = [
    "holding_load_model",
    "plan",
    "read_options",
    "singular_bands",
    "solve",
    "solve_again",
    "solve_readings",
]


def solve(
    kit: Kit | str | os.PathLike[str],
    raw: Mapping[str, skrf.Network | Sequence[skrf.Network]],
    method: str = "lrrm",
    *,
    switch_terms: Given | Literal["none"] | None = None,
    start_hz: float | None = None,
    stop_hz: float | None = None,
    check: bool = True,
    earlier: Calibration | None = None,
    noise: float | None = None,
    **options: Any,
) -> Calibration:
    """Solves a calibration from raw measurements of a kit's standards.

    Args:
        kit: A `Kit`, the name of a shipped kit, or the path of a kit file.
        raw: The uncorrected networks, keyed by the names of the kit's standards. A key such as
            "open@1" gives one port alone. A list of networks is repeated sweeps, which are averaged
            and show the noise.
        method: "lrrm", "lrrm-auto", "lrm", "sol", "solt", "solr", "one-path", "trl", "mtrl" or
            "16-term".
        switch_terms: A pair of one-ports (forward, reverse); a two-port with forward in S21 and
            reverse in S12; an earlier calibration that has or gives them; or the raw measurements
            of three or more different reciprocal devices. "none" says that the data is
            switch-corrected already. Without any, that is assumed, with a warning unless the
            headers say so. "sol", "solt" and "one-path" need none.
        start_hz: Leaves out the points below this frequency, in Hz.
        stop_hz: Leaves out the points above this frequency, in Hz.
        check: If false, measurements that look wrong give warnings and no `CheckError`.
        earlier: A good calibration of the same bench, against which more mistakes show.
        noise: The rms of the complex noise on each raw ratio, from 0 to 0.1, for the uncertainty.
        **options: The method's own options. `thru` names the kit's line to use as the thru, and
            `isolation=True` subtracts the leakage measured with the loads. LRRM takes `match_port`
            (1 or 2), `load_model` ("auto", "rl", "rlc", "free", "known" or "none") and `bridge`
            (False solves each frequency on its own); "lrrm-auto" also takes `known_reflect` ("open"
            or "short"). TRL takes `lines` (a list of names) and `line_impedance` ("kit", "load", or
            a capacitance such as "1.49 pF/cm"). "sol" takes `port`. It, "solt", "solr" and
            "one-path" take `standards`: "all", "none", or a list of one-port standards to use
            beyond the usual three.

    Returns:
        The `Calibration`. Read its `warnings` or `findings`, which are not raised.

    Raises:
        InputError: A standard is missing, the frequency grids differ, or the kit or an option does
            not suit the method.
        CheckError: A measurement does not look like its standard, or there is no solution.
    """
    chosen = read_options(options)
    kit = as_kit(kit)
    require(raw, Mapping, "the raw measurements by name")
    common_grid = CommonGrid(start_hz, stop_hz)
    readings = common_grid.readings(kit, raw, chosen.match_port or chosen.port or 1)
    if common_grid.f is None:
        raise InputError("no raw measurements were given")
    terms: tuple[Complex, Complex] | FoundTerms | None = None
    switch_corrected = None
    if isinstance(switch_terms, str):
        switch_corrected = absent.by_user(switch_terms)
        switch_terms = None
    elif switch_terms is None:
        switch_corrected = absent.by_headers(kit, raw)
    elif not must_be_found(switch_terms):
        terms = common_grid.switch_terms(cast(SwitchTerms, switch_terms))
    f = common_grid.f
    if has_repeats(f) and joints.readings_agree(f, (each.s for each in readings.values())):
        f, readings, terms = np.unique(f), joints.averaged(f, readings), joints.averaged(f, terms)
    if switch_terms is not None and terms is None:
        benches = benches_in(networks_in(raw))
        terms = find_terms(switch_terms, f, benches, checked_noise(noise), check=check)
    headers = tiers.headers_of({name: networks_in({name: each}) for name, each in raw.items()})
    try:
        cal = solve_readings(
            kit,
            f,
            readings,
            method,
            chosen,
            switch_terms=terms,
            check=check,
            earlier=earlier,
            noise=noise,
            switch_corrected=switch_corrected,
        )
    except CheckError as error:
        if causes := tiers.unlike_standards(headers):
            raise _explained(error, causes, "files") from None
        raise
    return _with_headers(replace(cal, findings=(*cal.findings, *common_grid.doubts)), headers)


def _explained(error: CheckError, causes: Sequence[Finding], given: str) -> CheckError:
    words = f"{CheckError(*causes).words}. With these {given}, {error.words}"
    return CheckError(*error.findings, *causes, words=words)


def _with_headers(cal: Calibration, headers: tiers.Headers) -> Calibration:
    if not headers:
        return cal
    findings = (*tiers.unlike_standards(headers), *tiers.standards_doubts(headers), *cal.findings)
    return replace(cal, figures=cal.figures | {"standards_headers": headers}, findings=findings)


def solve_again(
    cal: Calibration,
    method: str | None = None,
    *,
    kit: Kit | str | os.PathLike[str] | None = None,
    switch_terms: Given | Literal["none"] | None = None,
    start_hz: float | None = None,
    stop_hz: float | None = None,
    check: bool = True,
    earlier: Calibration | None = None,
    noise: float | None = None,
    **options: Any,
) -> Calibration:
    """Solves a calibration's stored readings again, by another method, kit or option.

    What you do not give stays as it was, and LRRM keeps the load model that it took. The keywords
    not listed here are those of `solve`.

    Args:
        cal: The calibration whose raw readings are used. It is not changed.
        method: Another method, whose standards must be among those measured.
        kit: Another kit, with the same names for the standards.

    Returns:
        A new `Calibration` with the date of `cal`, and with no verification on record. A failed
            drift check of `cal` stands for it too.

    Raises:
        InputError: The method needs a standard or switch terms that were not measured, or an option
            does not suit it.
        CheckError: A measurement does not look like its standard, or there is no solution.
    """
    require_calibration(cal)
    method = method or cal.method
    kept = {name: getattr(cal.options, name) for name in find_method(method).options}
    inside = within(cal.f, start_hz, stop_hz)
    noise = cal.noise if noise is None else checked_noise(noise)
    terms: tuple[Complex, Complex] | FoundTerms | None
    switch_corrected = cal.figures.get("switch_corrected") if switch_terms is None else None
    if isinstance(switch_terms, str):
        terms, switch_corrected = None, absent.by_user(switch_terms)
        if cal.analyzer:
            raise InputError(absent.MEASURED_RAW)
    elif switch_terms is not None:
        terms = find_terms(
            switch_terms, cal.f[inside], [bench_of(cal.analyzer)], noise, check=check
        )
    elif found := FoundTerms.kept_in(cal):
        terms = found.on(cal.f[inside])
    else:
        terms = cal.switch_terms and (cal.switch_terms[0][inside], cal.switch_terms[1][inside])
    # A guided thru has its switch terms measured whenever the analyzer can do that.
    lacking = terms is None and cal.analyzer and cal.terms.model == "12-term"
    if check and lacking and find_method(method).uses_switch_terms:
        raise InputError(
            f"{method} needs switch terms, and this calibration's analyzer had no fourth sampler "
            f"to measure them. {HOW_TO_FIND}",
            code="no-fourth-sampler",
        )
    analyzer = dict(cal.analyzer)
    if "sweep" in analyzer and not inside.all():
        f = cal.f[inside].tolist()
        grid = {"start_hz": f[0], "stop_hz": f[-1], "points": len(f), "frequencies_hz": f}
        analyzer["sweep"] = {**analyzer["sweep"], **grid, "mode": "list"}
    kit = cal.kit if kit is None else as_kit(kit)
    chosen = held = read_options(kept | options)
    if options.get("load_model") is None:
        held = holding_load_model(cal.figures.get("load_model"), chosen, kit, method, cal.readings)
    solved = solve_readings(
        kit,
        cal.f[inside],
        {name: reading.at(inside) for name, reading in cal.readings.items()},
        method,
        held,
        switch_terms=terms,
        check=check,
        earlier=earlier,
        analyzer=analyzer,
        noise=noise,
        switch_corrected=switch_corrected,
    )
    if held != chosen:
        # The choice was still `auto`'s, and must not outlast a kit that has the load's data.
        same = solved.figures["load_model"] == held.load_model
        reason = cal.figures.get("load_model_reason") if same else None
        solved = replace(
            solved,
            options=replace(solved.options, load_model=chosen.load_model),
            figures={**solved.figures, "load_model_reason": reason},
        )
    # A calibration is as old as its measurements.
    solved = replace(solved, created=cal.created, drift_history=cal.drift_history.handed_on(cal.id))
    return _with_headers(solved, cal.figures.get("standards_headers", []))


def solve_readings(
    kit: Kit,
    f: Real,
    readings: Mapping[str, Reading],
    method: str,
    options: Options,
    *,
    switch_terms: tuple[Complex, Complex] | FoundTerms | None = None,
    check: bool = True,
    earlier: Calibration | None = None,
    analyzer: Mapping[str, Any] | None = None,
    noise: float | None = None,
    accepted: Collection[Finding] = (),
    switch_corrected: str | None = None,
) -> Calibration:
    """`accepted` are the findings that the operator has overruled.

    `switch_corrected` is who says that the readings need no switch terms, if anyone does.
    """
    found, were_given = None, switch_terms is not None
    if isinstance(switch_terms, FoundTerms):
        found = switch_terms if find_method(method).uses_switch_terms else None
        switch_terms = found.pair if found else None
    if found and options.isolation:  # or the thru's own waves would take their place
        readings = {name: replace(each, idle_waves=None) for name, each in readings.items()}
    options = with_standards_read(kit, f, readings, method, options)
    problem = build_problem(kit, f, readings, method, options, switch_terms)
    of_the_kit = kit_findings(kit, f, method, problem.connections)
    if earlier is not None:
        require_calibration(earlier, "the earlier calibration")
    known = None if earlier is None else (earlier.f, earlier.terms)
    judged = joints.lower_side(f, problem)
    review = Review(method, judged, _spares(kit, judged), known, from_files=not analyzer)

    def stop_if_implausible() -> None:
        stops = [x for x in review.findings if x.stops and not any(map(x.repeats, accepted))]
        if stops and check:
            raise CheckError(*stops)

    stop_if_implausible()
    try:
        solution = solve_problem(method, problem)
    except CheckError as error:
        if not review.findings:
            raise
        raise _explained(error, review.findings, "readings") from None
    review.after_solving(joints.lower_side(f, solution))
    stop_if_implausible()
    findings = [*review.with_those_of(solution), *of_the_kit, *joints.findings(f)]
    if switch_terms is None and not switch_corrected and find_method(method).uses_switch_terms:
        findings.append(absent.warning(review.switch_error))
    unused = find_unused(kit, method, readings, problem, solution, has_switch_terms=were_given)
    figures = {**solution.figures, "swap_excluded": review.swap_excluded, "unused": unused}
    traces = dict(solution.traces)
    if switch_corrected:
        figures["switch_corrected"] = switch_corrected
    if found:
        findings += found.findings(problem.reading("thru").s)
        figures["switch_terms"] = found.to_record()
        traces |= found.traces
    impedance = solution.reference_impedance
    if kit.cutoff_hz:
        impedance += "; in waveguide, that is a label for the guide's own impedance"
    return Calibration(
        method=method,
        kit=kit,
        f=f,
        terms=solution.terms,
        reference_impedance=impedance,
        readings=readings,
        switch_terms=switch_terms,
        options=problem.options,
        figures=cast(Figures, figures),
        traces=cast(Traces, traces),
        findings=as_stored(findings),
        created=datetime.now(UTC),
        analyzer=analyzer or {},
        noise=checked_noise(noise),
    )


def holding_load_model(
    model: str | None, options: Options, kit: Kit, method: str, readings: Mapping[str, Reading]
) -> Options:
    """`options`, with `model` wherever they would leave the load's model to `auto`."""
    if model not in ("rl", "rlc", "free") or "load_model" not in find_method(method).options:
        return options
    if options.load_model is None:
        load = plan(kit, method, options, readings)["load"]
        if isinstance(kit.standards[load.port1 or load.port2 or load.name], Tabulated):
            return options
    return replace(options, load_model=model) if options.load_model in (None, "auto") else options


def singular_bands(kit: Kit, f: Real, method: str, options: Options) -> list[Band]:
    """Where the kit, if it is as defined, leaves the method poorly conditioned.

    This is asked before any measuring, so it also refuses options that the kit cannot serve.
    """
    connections = plan(kit, method, options)
    standards = standards_of(kit, f, connections)
    singular = np.zeros(len(f), dtype=bool)
    for port in (1, 2):
        by_role = {role: standards[each.on(port)] for role, each in connections.items()}
        find_method(method).check_kit(by_role, kit.z0, options)
        for band in find_method(method).singular_bands(f, by_role):
            singular |= between(f, *band)
    return bands(f, singular)


def read_options(given: Mapping[str, Any]) -> Options:
    known = [option.name for option in fields(Options)]
    for name in given:
        if name not in known:
            raise InputError(f"unknown option '{name}'; the options are {', '.join(known)}")
    for name in given.keys() & {"lines", "standards"}:
        if isinstance(given[name], list | tuple):
            given = {**given, name: ",".join(map(str, given[name]))}
    require(given.get("standards") or "", str, "the further standards")
    for switch in ("bridge", "isolation"):
        if given.get(switch, True) not in (True, False):
            raise InputError(f"{switch} is True or False, not {given[switch]!r}")
    return Options(**given)


def _spares(kit: Kit, problem: Problem) -> dict[str, Standard]:
    """What was measured but is not used, and the reflect that LRM and TRL do without."""
    kinds, spares = kit.kinds, {}
    names = [name for name in problem.readings if name in kinds]
    if "reflect" in problem.connections:
        names += [name for name, kind in kinds.items() if kind in ("open", "short")]
    for name in names:
        if name not in problem.standards:
            with suppress(InputError):  # its data need not cover the band
                spares[name] = kit.evaluate(name, problem.f)
    return spares
