"""A calibration in words, and as JSON."""

from dataclasses import asdict
from typing import Any

import numpy as np

from vnacal.calibration.contents import Contents
from vnacal.calibration.found_terms import FoundTerms
from vnacal.calibration.standing import failed_verifications, failures
from vnacal.calibration.tiers import first_tier
from vnacal.calibration.turning import what_is_left
from vnacal.calibration.unused import describe_unused
from vnacal.calibration.verdicts import worded_record
from vnacal.engine.figures import OnePortEntry, by_name
from vnacal.engine.methods.table import METHODS
from vnacal.engine.numerics.bands import describe_bands
from vnacal.engine.numerics.grids import describe_grid
from vnacal.findings import as_json
from vnacal.units import format_quantity
from vnacal_drivers.connecting.resources import is_replay
from vnacal_drivers.ports import mention_ports

_SWAP = {
    True: "not swapped: the other way round they do not fit the kit",
    False: "the standards' own readings cannot show a swap; a verification can",
}
# For a kit without an open, as in waveguide.
_SIGN = {
    True: "confirmed: with another of the kit's shorts in its place, the readings do not fit",
    False: "taken from the kit's short; a verification with a known reflection can confirm it",
}
_LOAD_MODELS = {
    "rl": "series R-L",
    "rlc": "series R-L with shunt C",
    "free": "series R-L with shunt C, and echoes",
    "known": "as the kit defines it",
    "none": "its resistance only, uncorrected",
}


def is_replayed(cal: Contents) -> bool:
    return is_replay(str(cal.analyzer.get("resource", "")))


def provenance(cal: Contents, lead: str = "Corrected by vnacal with") -> str:
    return commented(cal, f"{lead} calibration {cal.id}: {cal.method}, made {_made(cal)}")


def commented(cal: "Contents", first_line: str) -> str:
    """The comment of a file that rests on this calibration."""
    lines = [
        first_line,
        f"Kit: {cal.kit.name}",
        f"Reference impedance: {cal.reference_impedance}",
    ]
    if cal.analyzer.get("simulated"):
        lines.append("The calibration was made on a simulated analyzer.")
    if is_replayed(cal):
        lines.append("The calibration was made from a replay of a recording.")
    lines += [
        f"Calibration warning: {x}" for x in (*cal.findings, *failed_verifications(cal, "it"))
    ]
    return "\n".join(" ".join(line.split()) for line in lines)


def rows(cal: Contents) -> list[tuple[str, str]]:
    method = METHODS.get(cal.method)  # a later release may have more
    title = f" ({method.title})" if method else ""
    found = [
        ("Calibration", cal.id),
        ("Method", cal.method + title),
        ("Made", _made(cal)),
        ("Kit", cal.kit.name),
        ("Analyzer", _analyzer(cal)),
        ("Frequencies", describe_grid(cal.f)),
        ("Measured", ", ".join(cal.readings)),
        ("Error model", _error_model(cal)),
        ("Referred to", f"the probe tips or connector planes; {cal.reference_impedance}"),
    ]
    if first := first_tier(cal):
        found.append(("Second tier", f"the standards were {first}, so devices must be too"))
    if terms := FoundTerms.kept_in(cal):
        found.append(("Switch terms", terms.describe()))
    found += (("Not used", describe_unused(x, cal.method)) for x in cal.figures.get("unused", ()))
    if "swap_excluded" in cal.figures:
        has_open = "open" in cal.kit.kinds.values()
        label, words = ("Open and short", _SWAP) if has_open else ("Reflection sign", _SIGN)
        found.append((label, words[cal.figures["swap_excluded"]]))
    if cal.one_path:
        found.append(("Forward only", what_is_left(cal)))
    found += map(_one_port_row, cal.figures.get("one_port_standards", ()))
    if "load_model" in cal.figures:
        found += _lrrm_rows(cal)
    if method and method.thru == "reciprocal" and "thru_delay_s" in cal.figures:
        found.append(("Thru delay", f"{cal.figures['thru_delay_s'] * 1e12:z.3f} ps (solved)"))
    if "eps_eff" in cal.traces:
        found.append(("Permittivity", _permittivity(cal)))
    if "line_z0_ohm" in cal.figures:
        found += _line_rows(cal)
    return found


def headline(cal: Contents) -> dict[str, Any]:
    """What every JSON output about a calibration begins with."""
    figures = {k: v for k, v in cal.figures.items() if k in ("load_inductance_h", "thru_delay_s")}
    return {"method": cal.method, **as_json([*cal.findings, *failures(cal)]), **figures}


def summary(cal: Contents) -> dict[str, Any]:
    figures = cal.figures.copy()
    if terms := FoundTerms.kept_in(cal):  # whose stored findings are not worded yet
        findings = [doubt.summary() for doubt in terms.doubts]
        figures["switch_terms"] = figures["switch_terms"] | {"findings": findings}
    return {
        **headline(cal),
        **figures,
        "id": cal.id,
        "created": cal.created.isoformat(),
        "kit": cal.kit.name,
        "kit_caveats": cal.caveats,
        "analyzer": dict(cal.analyzer),
        "options": asdict(cal.options),
        "error_model": cal.terms.model,
        "reference_impedance": cal.reference_impedance,
        "verifications": [worded_record(record) for record in cal.verifications],
        "frequencies_hz": cal.f.tolist(),
        "traces": {name: _listed(trace) for name, trace in by_name(cal.traces).items()},
    }


def _listed(trace: np.ndarray[Any, Any]) -> Any:
    if np.iscomplexobj(trace):
        return {"re": _listed(trace.real), "im": _listed(trace.imag)}
    values = trace.astype(object)
    values[~np.isfinite(trace)] = None
    return values.tolist()


def _made(cal: Contents) -> str:
    return cal.created.strftime("%Y-%m-%d %H:%M:%S UTC")


def _analyzer(cal: Contents) -> str:
    if not cal.analyzer:
        return "not recorded (solved from files)"
    simulated = ", SIMULATED" if cal.analyzer.get("simulated") else ""
    marks = (
        mention_ports(cal.analyzer_ports) + simulated + (", REPLAYED" if is_replayed(cal) else "")
    )
    return f"{cal.analyzer.get('identity')} at {cal.analyzer.get('resource')}{marks}"


def _error_model(cal: Contents) -> str:
    parts: list[str] = [cal.terms.model]
    if cal.terms.model == "3-term":
        parts.append(f"port {cal.ports[0]}")
    elif cal.one_path:
        parts.append("port 1 driven; all four S-parameters need the device turned round")
    elif cal.terms.model != "12-term":
        without = (
            "switch-corrected already"
            if cal.figures.get("switch_corrected")
            else "without switch terms"
        )
        parts.append("with switch terms" if cal.switch_terms else without)
    if cal.options.isolation:
        parts.append("with isolation")
    return ", ".join(parts)


def _permittivity(cal: Contents) -> str:
    text = f"{np.nanmedian(cal.traces['eps_eff'].real):.3f} (the lines' effective value, median)"
    if not cal.kit.cutoff_hz:
        return text
    in_air = np.median(1 - (cal.kit.cutoff_hz / cal.f) ** 2)
    return f"{text}; a guide filled with air has 1 - (cutoff / f)^2, which here is {in_air:.3f}"


def _line_rows(cal: Contents) -> list[tuple[str, str]]:
    found = [("Lines' impedance", f"{cal.figures['line_z0_ohm']:.2f} ohm (median real part)")]
    if per_m := cal.figures.get("line_capacitance_f_per_m"):
        error = cal.figures["line_capacitance_error_f_per_m"]
        origin = "(given)" if error is None else f"+/- {error * 1e10:.4f} pF/cm (from the load)"
        found.append(("Lines' capacitance", f"{per_m * 1e10:.4f} pF/cm {origin}"))
    return found


def _one_port_row(entry: OnePortEntry) -> tuple[str, str]:
    words = [f"used at {describe_bands(entry['bands_hz'], 3)}" if entry["bands_hz"] else "not used"]
    if entry["residual_rms"] is not None:
        words.append(
            f"residual {entry['residual_rms']:.2g} rms, {entry['residual_max']:.2g} at worst"
        )
    if "centre_error" in entry:
        words.append(
            f"its element reflects {entry['element_reflection']:.2g}, and the centre is found to "
            f"{entry['centre_error']:.1g} rms"
        )
    return f"{entry['name']} on port {entry['port']}", "; ".join(words)


def _lrrm_rows(cal: Contents) -> list[tuple[str, str]]:
    figures = cal.figures
    inductance = f"{figures['load_inductance_h'] * 1e12:z.2f} pH"
    if figures["load_inductance_error_h"] is not None:
        inductance += f" +/- {figures['load_inductance_error_h'] * 1e12:.2f} pH (standard error)"
    else:
        inductance += " (not extracted)"
    found = [
        ("Load", f"on port {figures['match_port']}; {_LOAD_MODELS[figures['load_model']]}"),
    ]
    if reason := figures.get("load_model_reason"):
        found.append(("Load model", f"{figures['load_model']}, because {reason}"))
    error = figures.get("load_reflection_error")
    if error is not None:
        largest = abs(cal.traces["load"]).max()
        found.append(("Load reflection", f"up to {largest:.2g}, +/- {error:.2g} (standard error)"))
    # In a free load, the circuit shares its work with the echoes.
    lumped = figures["load_model"] != "free"
    if lumped:
        found.append(("Load inductance", inductance))
    if lumped and figures["load_capacitance_f"]:
        found.append(("Load capacitance", f"{figures['load_capacitance_f'] * 1e15:.2f} fF"))
    origin = "solved" if "known_reflect_disagreement" in figures else "from the kit"
    found.append(("Thru delay", f"{figures['thru_delay_s'] * 1e12:.3f} ps ({origin})"))
    if "known_reflect_disagreement" in figures:
        change = f"{figures['known_reflect_disagreement']:.2g}"
        text = (
            f"{figures['known_reflect']}; the other would change the line's S21 by up to {change}"
        )
        found.append(("Known reflect", text))
    if "reflect_offset_s" in figures:
        found.append(("Reflects' offset", f"{figures['reflect_offset_s'] * 1e12:.3f} ps (solved)"))
    worst = int(np.argmin(cal.traces["conditioning"]))
    before = figures["open_conductance_before_s"] * 1e3
    after = figures["open_conductance_after_s"] * 1e3
    return [
        *found,
        (
            "Open's conductance",
            f"{before:z.3f} mS before the load's correction, {after:z.3f} mS after",
        ),
        ("Residual", f"{figures['residual_rms']:.2g} rms from lossless"),
        (
            "Conditioning",
            f"lowest {cal.traces['conditioning'][worst]:.2f} of 1, at "
            f"{format_quantity(cal.f[worst], 'Hz')} (how well the standards determine the result; "
            "1 is best)",
        ),
        ("Bridged bands", _bridged(figures["bridged_bands_hz"])),
    ]


def _bridged(found: list[list[float]]) -> str:
    if not found:
        return "none (no band was filled in from its neighbours)"
    return f"{describe_bands(found)} (poorly determined, so the reflects are smoothed there)"
