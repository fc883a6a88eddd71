import json
import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from vnacal.cli import headings, probe_flags
from vnacal.cli.flags import (
    JsonFlag,
    LinesFlag,
    MethodFlag,
    ThruFlag,
    argument,
    frequency_hz,
    switch,
    valued,
)
from vnacal.cli.output import say, say_json, say_rows, say_unbroken
from vnacal.errors import InputError
from vnacal.units import format_quantity

if TYPE_CHECKING:
    from vnacal.config import Config
    from vnacal.kits.kit import Kit
    from vnacal.kits.probes import Probe

_USUAL_BAND_HZ = (45e6, 50e9)
_POINTS = 20_001

_EDITORS = "For editors"

EXAMPLES = [
    (
        "Show a kit, and check it from 1 GHz to 40 GHz.",
        "vnacal kits iss-101-190 --start 1GHz --stop 40GHz",
    ),
    (
        "Start a kit of your own, for probes of 100 um pitch.",
        "vnacal kits --copy iss-101-190 --pitch 100um --out mine.yaml",
    ),
]


def command(
    config: "Config",
    name: Annotated[
        str | None,
        argument("KIT", "The kit to show: a name from the list, or a kit file."),
    ] = None,
    start: Annotated[
        str | None,
        valued(
            "--start",
            "FREQ",
            "Check the kit from this frequency. Default: as in config.yaml, else 45MHz, within "
            "the kit's own band.",
        ),
    ] = None,
    stop: Annotated[
        str | None,
        valued(
            "--stop",
            "FREQ",
            "Check the kit up to this frequency. Default: as in config.yaml, else the top of the "
            "kit's band, else 50GHz.",
        ),
    ] = None,
    method: MethodFlag = None,
    thru: ThruFlag = None,
    lines: LinesFlag = None,
    probe: probe_flags.ProbeFlag = None,
    pitch: probe_flags.PitchFlag = None,
    c_open: probe_flags.COpenFlag = None,
    l_short: probe_flags.LShortFlag = None,
    l_term: probe_flags.LTermFlag = None,
    copy: Annotated[
        str | None, valued("--copy", "KIT", "Start a kit of your own as a copy of this one.")
    ] = None,
    out: Annotated[
        Path | None, valued("--out", "FILE", "With --copy, write the new kit to this .yaml file.")
    ] = None,
    overwrite: Annotated[
        bool, switch("--overwrite", "With --copy, replace the file if it exists.", headings.GENERAL)
    ] = False,
    as_json: JsonFlag = False,
    schema: Annotated[
        bool,
        switch(
            "--schema",
            "Print the JSON Schema of kit files, with which an editor can check them.",
            _EDITORS,
        ),
    ] = False,
    config_schema: Annotated[
        bool, switch("--config-schema", "Print the JSON Schema of config.yaml.", _EDITORS)
    ] = False,
) -> None:
    """List the calibration kits, or check or copy one.

    A kit is a YAML file that describes your calibration standards. With no KIT, this lists the kits
    that come with vnacal. With one, it checks the kit, shows its standards, and lists any singular
    bands: frequencies where the standards look too much alike for the method to solve.
    """
    import numpy as np

    from vnacal.config import config_schema as settings_schema
    from vnacal.engine.problem import Options
    from vnacal.kits.entries import kit_schema
    from vnacal.kits.loading import find_kit, load_kit
    from vnacal.kits.probes import Probe
    from vnacal.kits.wording import describe_standards

    asked = any(flag is not None for flag in (start, stop, method, thru, lines))
    if schema or config_schema:
        say_unbroken(json.dumps(kit_schema() if schema else settings_schema(), indent=2))
        return
    chosen = Probe(probe, pitch, c_open, l_short, l_term)
    if copy is not None or out is not None:
        if copy is None or out is None or name is not None or asked:
            raise InputError(
                "--copy and --out go together, with no KIT, band or method. To start a kit of "
                "your own, write: vnacal kits --copy KIT --out FILE"
            )
        _copy(copy, out, chosen, overwrite, as_json)
        return
    if name is None and not (asked or chosen):
        _list(as_json)
        return
    if (name := name or config.kit) is None:
        raise InputError("no kit was named to check. Write: vnacal kits KIT")
    from vnacal.calibration.solving import plan, singular_bands
    from vnacal.calibration.suitability import kit_findings

    kit = chosen.fitted(load_kit(name))
    summary = {
        "name": kit.name,
        "file": str(find_kit(name)),
        "source": kit.source,
        "z0_ohm": kit.z0,
        "rated_band_hz": kit.rated_band_hz(),
        "probes": kit.pitches,
        "standards": dict(describe_standards(kit)),
        "caveats": kit.caveats,
        "method": method or config.method,
    }
    findings, band = kit.findings_of(kit.standards), None
    try:
        band = _band(kit, config, frequency_hz("--start", start), frequency_hz("--stop", stop))
        f, judged = np.linspace(*band, _POINTS), method or config.method
        options = Options(thru=thru, lines=lines)
        singular = [list(each) for each in singular_bands(kit, f, judged, options)]
        findings += kit_findings(kit, f, judged, plan(kit, judged, options))
        summary |= {"band_hz": list(band), "singular_bands_hz": singular}
    except InputError as error:
        if asked:
            raise
        # A kit made for another method or band than the default ones is still a sound kit.
        summary |= {"singular_bands_hz": None, "unchecked": str(error)}
    summary["warnings"] = [finding.text for finding in findings]
    summary["findings"] = [finding.summary() for finding in findings]
    if band is not None and method is None and summary["singular_bands_hz"] != []:
        summary["other_methods"] = _other_methods(kit, band, config.method, thru)
    (say_json if as_json else _show)(summary)


def _copy(kit: str, out: Path, probe: "Probe", overwrite: bool, as_json: bool) -> None:
    from vnacal.kits.writing import copy_kit

    copy_kit(kit, out, probe, overwrite=overwrite)
    if as_json:
        say_json({"file": str(out)})
    else:
        say(f"Wrote {out}. Edit it, and check it with: vnacal kits {out}")


def _list(as_json: bool) -> None:
    from vnacal.kits.loading import load_kit, shipped_kits

    kits = {name: load_kit(name) for name in shipped_kits()}
    if as_json:
        say_json({"kits": {n: {"name": k.name, "caveats": k.caveats} for n, k in kits.items()}})
        return
    say_rows((name, f"{kit.name} *" if kit.caveats else kit.name) for name, kit in kits.items())
    say("\nA kit marked * has unconfirmed or estimated values. `vnacal kits KIT` shows them.")


def _band(
    kit: "Kit", config: "Config", start: float | None, stop: float | None
) -> tuple[float, float]:
    """Each end is the flag's, else the configured or usual one, kept within the kit's own."""
    rated = kit.rated_band_hz() or kit.band_hz
    low, high = max(kit.band_hz[0], rated[0]), min(kit.band_hz[1], rated[1])
    if start is None:
        start = max(config.sweep.start_hz or _USUAL_BAND_HZ[0], low)
    if stop is None:
        stop = min(
            config.sweep.stop_hz or (high if math.isfinite(high) else _USUAL_BAND_HZ[1]), high
        )
    if not 0 <= start < stop:
        raise InputError(
            f"the band of {_span(start, stop)} is empty. Give --start and a higher --stop"
        )
    return start, stop


def _other_methods(
    kit: "Kit", band: tuple[float, float], judged: str, thru: str | None
) -> dict[str, bool]:
    """Of each other method that the kit serves and that can tell: whether it is ever singular."""
    import numpy as np

    from vnacal.calibration.solving import singular_bands
    from vnacal.engine.methods.table import METHODS
    from vnacal.engine.problem import Options

    f, found = np.linspace(*band, _POINTS), {}
    for name, method in METHODS.items():
        if name != judged and method.foretells_singular_bands:
            with suppress(InputError):
                options = Options(thru=thru if "thru" in method.options else None)
                found[name] = bool(singular_bands(kit, f, name, options))
    return found


def _show(summary: dict[str, Any]) -> None:
    from vnacal.kits.ratings import describe_rating

    z0 = format_quantity(summary["z0_ohm"], "ohm", digits=6, trim=True)
    rows = [("Kit", summary["name"]), ("File", summary["file"]), ("Source", summary["source"])]
    rated = summary["rated_band_hz"]
    rows += [("Impedance", z0), ("Rated for", rated and describe_rating(rated))]
    rows += [("Pitches", f"{name}: {', '.join(at)}") for name, at in summary["probes"].items()]
    say_rows([(label, text) for label, text in rows if text])
    say()
    say_rows(summary["standards"].items())
    if summary["warnings"]:
        say("\nCaveats:")
        for caveat in summary["warnings"]:
            say(f"  {caveat}")
    say()
    _show_singular(summary)


def _show_singular(summary: dict[str, Any]) -> None:
    from vnacal.engine.methods.table import find_method
    from vnacal.engine.numerics.bands import describe_bands

    others = summary.get("other_methods", {})
    if sound := [name for name, singular in others.items() if not singular]:
        say(f"This kit has no singular band with these methods: {', '.join(sound)}.")
        say(f"What follows is about {summary['method']}, the default, and does not affect those.")
    if "unchecked" in summary:
        say(f"Singular bands were not checked: {summary['unchecked']}.")
        return
    setting = f"With {summary['method']}, {_span(*summary['band_hz'])}"
    if not summary["singular_bands_hz"]:
        say(f"{setting}, this kit has no singular band.")
        return
    say(f"{setting}, the standards look too much alike to solve well (a singular band) at:")
    say(f"  {describe_bands(summary['singular_bands_hz'], most=30)}")
    if find_method(summary["method"]).bridges:
        say(
            "LRRM bridges such a band from the frequencies around it, if enough of those solve "
            "well."
        )
    if alike := [name for name, singular in others.items() if singular]:
        say(f"These methods have singular bands too, which --method shows: {', '.join(alike)}.")


def _span(low: float, high: float) -> str:
    return " to ".join(format_quantity(end, "Hz", digits=4, trim=True) for end in (low, high))
