"""Hands a calibration to other programs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import skrf
from skrf.calibration import EightTerm, OnePort, SixteenTerm, TwelveTerm, TwoPortOnePath

from vnacal.calibration.calibration import Calibration, load_calibration, require_calibration
from vnacal.calibration.description import provenance
from vnacal.calibration.standing import cautions, failed_drift, failures
from vnacal.engine.error_terms import PORT_TERMS, cascade_matrix, turned_terms
from vnacal.engine.numerics.arrays import Complex, Real, two_port
from vnacal.errors import InputError
from vnacal.files import citi, earlier
from vnacal.files.citi import Package
from vnacal.files.destinations import protect_inputs
from vnacal.files.networks import (
    CITI_EXTENSIONS,
    format_csv,
    write_blocks,
    write_network,
)
from vnacal.files.record import Record, doubt_lines, doubted, header, record_of
from vnacal.files.tables import make_network
from vnacal.findings import Finding, option, warn
from vnacal.units import format_quantity

_LONGEST_DELAY_S = 1e-6
_STEP_FOR_CABLES_HZ = 50e6  # in which 2 m of cable turns a reflection once, unseen

# scikit-rf's names for a 16-term model: the blocks E1 and E4, then E2 and E3, row by row.
_SIXTEEN_TERMS = (
    ("forward directivity", "reverse isolation", "forward isolation", "reverse directivity"),
    (
        "forward source match",
        "reverse port isolation",
        "forward port isolation",
        "reverse source match",
    ),
    (
        "forward reflection tracking",
        "reverse port 1 isolation",
        "forward port 2 isolation",
        "reverse reflection tracking",
    ),
    ("k", "reverse port 2 isolation", "forward port 1 isolation"),  # and a one
)


def to_skrf(cal: Calibration) -> skrf.calibration.Calibration:
    """Gives a calibration's error terms to scikit-rf.

    Args:
        cal: The calibration.

    Returns:
        A `OnePort`, `TwoPortOnePath`, `EightTerm`, `TwelveTerm` or `SixteenTerm` of
            `skrf.calibration`, whose `apply_cal` takes the same raw data as `cal.apply`.
    """
    require_calibration(cal)
    frequency = skrf.Frequency.from_f(cal.f, unit="Hz")
    terms = {name: values.copy() for name, values in cal.terms.values.items()}
    match cal.terms.model:
        case "3-term":
            port_terms = {name.split(" ", 1)[1]: values for name, values in terms.items()}
            return OnePort.from_coefs(frequency, port_terms)
        case "6-term":
            twelve = turned_terms(replace(cal.terms, values=terms)).values
            return TwoPortOnePath.from_coefs(frequency, dict(twelve), n_thrus=1)
        case "8-term":
            return EightTerm.from_coefs(frequency, terms)
        case "12-term":
            return TwelveTerm.from_coefs(frequency, terms, n_thrus=1)
        case "16-term":
            switch = {name: values for name, values in terms.items() if "switch" in name}
            return SixteenTerm.from_coefs(frequency, switch | _sixteen_terms(cal))


def error_boxes(cal: Calibration, delay_s: float | None = None) -> dict[str, skrf.Network]:
    """Two-ports such that a device, freed of switch error, reads `port1 ** device ** port2`.

    Only the product of a box's two transmissions is known, so the first box is made reciprocal.
    Its sign is chosen as SOLR chooses a thru's, with `delay_s` as its rough one-way delay.
    "switch_terms" and "isolation" follow unless they are zero: forward in S21, reverse in S12.
    """
    terms = cal.terms
    if terms.model not in ("3-term", "8-term"):
        raise InputError(
            f"the {terms.model} model of {cal.method} is not two error boxes;"
            " write its terms as .csv" + (" or .cti" if terms.model != "16-term" else "")
        )
    inward, sign_doubts = _first_transmission(cal, delay_s)
    parts: dict[str, tuple[Complex, str]] = {}
    for port in cal.ports:
        directivity, match, tracking = terms.of_port(port)
        if port != cal.ports[0]:
            inward = inward / terms.values["k"]
        if port == 1:
            box = two_port(directivity, inward, tracking / inward, match)
        else:
            box = two_port(match, tracking / inward, inward, directivity)
        parts[f"port{port}"] = box, f"Error box of port {port}; its port {port} is the analyzer's"
    if terms.model == "8-term":
        for name, term in (("switch_terms", "switch term"), ("isolation", "isolation")):
            forward, reverse = terms.both(term)
            if forward.any() or reverse.any():
                zero = np.zeros_like(forward)
                title = f"Forward {term} in S21, reverse {term} in S12"
                parts[name] = two_port(zero, forward, reverse, zero), title
    about = [_origin(cal), *doubt_lines(failed_drift(cal))]
    record = Record(doubts=tuple(failures(cal)), z0_label=cal.reference.own)
    networks = {
        name: make_network(cal.f, s, cal.kit.z0, [header([title, *about], record)])
        for name, (s, title) in parts.items()
    }
    for port in cal.ports:
        box = networks[f"port{port}"]
        box.comments = doubted(box.comments, sign_doubts)
    return networks


def _first_transmission(cal: Calibration, delay_s: float | None) -> tuple[Complex, list[Finding]]:
    """S21 of the first box, and any doubt of its sign. That of a second box follows from it."""
    from vnacal.engine.methods.signs import reciprocal_transmission  # slow to load

    if delay_s is not None and not abs(delay_s) < _LONGEST_DELAY_S:
        raise InputError(f"the delay is {delay_s:g} s, but it must be below 1 us, such as 120 ps")
    port = cal.ports[0]
    tracking = cal.terms.of_port(port)[2]
    inward, settled = reciprocal_transmission(cal.f, tracking, delay_s, cal.kit.cutoff_hz)
    step = np.diff(np.unique(cal.f)).min(initial=np.inf)
    if cal.analyzer and delay_s is None and step > _STEP_FOR_CABLES_HZ:
        settled = False
    if settled:
        return inward, []
    words = "the sign of the error box's S21 and S12 is unknown, since "
    if delay_s is None:
        words += "the sweep is too coarse, narrow or dispersive to trace its phase to 0 Hz"
    else:
        words += "the given delay does not follow its phase. None may, if it is partly waveguide"
    if len(cal.ports) == 2:
        words += ". That matters only if one box is removed without the other"
    words += (
        f". To settle it, convert the calibration with {option('delay_s')}: the one-way phase "
        f"delay of port {port}'s box, within "
        f"{format_quantity(0.25 / max(cal.f[-1], 1), 's', digits=2)}"
    )
    # Boxes with the same values have the same sign, right or wrong.
    return inward, [
        Finding("error-box-sign", words, values={"boxes_of": cal.id, "delay_s": delay_s})
    ]


def _origin(cal: Calibration) -> str:
    return provenance(cal, "Exported by vnacal from")


def convert_calibration(
    source: Path, out: Path, delay_s: float | None, overwrite: bool, tell: earlier.Tell
) -> list[Path]:
    cal = load_calibration(source)
    for finding in cautions(cal):
        warn(replace(finding, words=f"{source}: {finding.words}"))
    if out.suffix.lower() == ".s2p":
        boxes = error_boxes(cal, delay_s)
        files = {out.with_stem(f"{out.stem}_{name}"): box for name, box in boxes.items()}
        protect_inputs([source], files)
        for path, box in files.items():
            write_network(box, path, overwrite=overwrite, tell=tell)
        for doubt in record_of(boxes[f"port{cal.ports[0]}"].comments).doubts:
            if doubt.code == "error-box-sign" and len(cal.ports) == 1:
                warn(doubt)
            elif doubt.code == "error-box-sign":  # a pair is usually removed together
                tell(f"Note: {doubt}")
        if len(files) > len(cal.ports):
            words = (
                "the error boxes alone do not correct raw data: first remove the switch terms or "
                "isolation, which the other files hold"
            )
            warn(Finding("error-boxes-incomplete", words))
        return list(files)
    if cal.terms.model == "3-term":
        terms = dict(zip(PORT_TERMS, cal.terms.of_port(cal.ports[0]), strict=True))
    elif cal.one_path:
        terms = {name: cal.terms.values[name] for name in cal.terms.names}
    elif cal.terms.model == "16-term" and out.suffix.lower() == ".csv":
        terms = dict(cal.terms.values)
    else:
        terms = cal.twelve_terms()
    arrays = {f"E[{number}]": values for number, values in enumerate(terms.values(), 1)}
    legend = [f"{array} is the {name}" for array, name in zip(arrays, terms, strict=True)]
    cal_set = Package("CAL_SET", cal.f, arrays, [_origin(cal), *legend])
    columns = {name.replace(" ", "_"): values for name, values in terms.items()}
    choices = "a calibration is written as .cti or .csv (error terms) or .s2p (error boxes)"
    blocks = format_terms(cal.f, columns, cal_set, out, choices)
    write_blocks(out, blocks, overwrite=overwrite, tell=tell)
    return [out]


def format_terms(
    f: Real, columns: Mapping[str, Complex], cal_set: Package, out: Path, choices: str
) -> Iterable[bytes]:
    if out.suffix.lower() in CITI_EXTENSIONS:
        return citi.format_citifile(cal_set)
    if out.suffix.lower() == ".csv":
        return format_csv(f, columns)
    raise InputError(f"cannot write {out}: {choices}")


def _sixteen_terms(cal: Calibration) -> dict[str, Complex]:
    t = cascade_matrix(cal.terms)
    t1, t2, t3, e3 = t[:, :2, :2], t[:, :2, 2:], t[:, 2:, :2], np.linalg.inv(t[:, 2:, 2:])
    scale = e3[:, 1:, 1:]
    blocks = (t2 @ e3, -e3 @ t3, (t1 - t2 @ e3 @ t3) * scale, e3 / scale)
    terms = {
        name: block[:, place // 2, place % 2]
        for names, block in zip(_SIXTEEN_TERMS, blocks, strict=True)
        for place, name in enumerate(names)
    }
    terms["forward reflection tracking"] = terms["forward reflection tracking"] * terms["k"]
    return terms
