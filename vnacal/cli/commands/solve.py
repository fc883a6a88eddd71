from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from vnacal.cli import flags, headings, probe_flags, switch_flags
from vnacal.cli.flags import valued
from vnacal.cli.output import say, say_calibration
from vnacal.cli.uncertainty_flags import NoiseFlag
from vnacal.errors import InputError
from vnacal.files.text import expanded

if TYPE_CHECKING:
    from vnacal.config import Config

_BAND = "Band (default: all that was measured)"

EXAMPLES = [
    (
        "Solve LRRM from four raw files and the switch terms.",
        "vnacal solve --kit iss-101-190 --raw thru=thru.s2p --raw open=open.s2p --raw "
        "short=short.s2p --raw match=match.s2p --switch-terms switch_terms.s2p --out files.cal",
    ),
    (
        "Solve a saved calibration again, by LRM.",
        "vnacal solve --from wafer.cal --method lrm --out lrm.cal",
    ),
]


def command(
    config: "Config",
    out: Annotated[Path, valued("--out", "CAL", "Save the calibration in this file.")],
    kit: flags.KitFlag = None,
    method: flags.MethodFlag = None,
    raw: Annotated[
        list[str] | None,
        valued(
            "--raw",
            "NAME=FILE",
            "Read the standard NAME from this uncorrected file. Repeat it for each "
            "standard. NAME@1 and NAME@2 give one port each, and NAME:1, NAME:2 and so on a "
            "sliding load's positions. Several files for one NAME are averaged.",
        ),
    ] = None,
    switch_terms: switch_flags.FilesFlag = None,
    stored: Annotated[
        Path | None,
        valued(
            "--from",
            "CAL",
            "Solve again from the measurements in this calibration, which also gives the "
            "default kit and method.",
        ),
    ] = None,
    start: Annotated[
        str | None,
        valued(
            "--start", "FREQ", "Leave out the points below this frequency, such as 1GHz.", _BAND
        ),
    ] = None,
    stop: Annotated[
        str | None,
        valued(
            "--stop", "FREQ", "Leave out the points above this frequency, such as 40GHz.", _BAND
        ),
    ] = None,
    probe: probe_flags.ProbeFlag = None,
    pitch: probe_flags.PitchFlag = None,
    c_open: probe_flags.COpenFlag = None,
    l_short: probe_flags.LShortFlag = None,
    l_term: probe_flags.LTermFlag = None,
    thru: flags.ThruFlag = None,
    lines: flags.LinesFlag = None,
    standards: flags.StandardsFlag = None,
    line_impedance: flags.LineImpedanceFlag = None,
    match_port: flags.MatchPortFlag = None,
    port: flags.PortFlag = None,
    load_model: flags.LoadModelFlag = None,
    known_reflect: flags.KnownReflectFlag = None,
    no_bridge: flags.NoBridgeFlag = False,
    reciprocal: switch_flags.ReciprocalFlag = None,
    isolation: flags.IsolationFlag = False,
    save_line: Annotated[
        Path | None,
        valued(
            "--save-line",
            "FILE",
            "Save the solved line for use in a kit: an .s2p file from lrrm-auto, or a .csv "
            "file from trl or mtrl.",
            headings.STANDARDS,
        ),
    ] = None,
    save_load: flags.SaveLoadFlag = None,
    noise: NoiseFlag = None,
    earlier: flags.EarlierFlag = None,
    ignore_checks: flags.IgnoreChecksFlag = False,
    overwrite: flags.OverwriteFlag = False,
    json: flags.JsonFlag = False,
) -> None:
    """Compute a calibration from saved raw measurements.

    Give an uncorrected file for each standard, under the name that the kit has for it. Or use
    --from to solve a saved calibration again, with another method, kit or band. It needs no
    analyzer.
    """
    import vnacal
    from vnacal.files.destinations import protect_inputs, require_free
    from vnacal.kits.probes import Probe

    files, outputs = _files_by_standard(raw or []), [out, *filter(None, [save_line, save_load])]
    inputs = chain(*files.values(), switch_terms or [], reciprocal or [])
    protect_inputs([*inputs, *filter(None, [kit])], outputs)
    require_free(outputs, overwrite=overwrite)
    arguments: dict[str, Any] = {
        "start_hz": flags.frequency_hz("--start", start),
        "stop_hz": flags.frequency_hz("--stop", stop),
        "noise": noise,
        "switch_terms": switch_flags.from_files(switch_terms, reciprocal),
        "check": not ignore_checks,
        "earlier": earlier and vnacal.load_calibration(earlier),
        **flags.method_options(
            thru=thru,
            lines=lines,
            standards=standards,
            line_impedance=line_impedance,
            match_port=match_port,
            port=port,
            load_model=load_model,
            known_reflect=known_reflect,
            no_bridge=no_bridge,
            isolation=isolation,
        ),
    }
    probes = Probe(probe, pitch, c_open, l_short, l_term)
    if stored is not None:
        if raw:
            raise InputError(
                "--from and --raw cannot be used together, since --from uses the stored "
                "measurements. Leave one of them out"
            )
        cal = vnacal.load_calibration(stored)
        loaded_kit = probes.fitted(vnacal.load_kit(kit) if kit else cal.kit)
        cal = vnacal.solve_again(cal, method, kit=loaded_kit, **arguments)
    else:
        kit = kit or config.kit
        if kit is None:
            raise InputError(flags.NO_KIT)
        loaded_kit = probes.fitted(vnacal.load_kit(kit))
        if not files:
            raise InputError(
                "no raw measurements were given. Give --raw NAME=FILE for each standard, such as "
                "--raw thru=thru.s2p, or a saved calibration with --from"
            )
        networks = {name: list(map(vnacal.read_network, paths)) for name, paths in files.items()}
        cal = vnacal.solve(loaded_kit, networks, method or config.method, **arguments)
    if save_load is not None:
        cal.save_load(save_load)
    if save_line is not None:
        cal.save_line(save_line)
    cal.save(out)
    say_calibration(cal, as_json=json)
    if not json:
        for path in outputs:
            say(f"Saved {path}")


def _files_by_standard(arguments: list[str]) -> dict[str, list[Path]]:
    files: dict[str, list[Path]] = {}
    for argument in arguments:
        name, _, path = (part.strip() for part in argument.partition("="))
        if not name or not path:
            raise InputError(
                f"--raw '{argument}' does not name both a standard and a file. Write NAME=FILE, "
                "such as thru=thru.s2p"
            )
        if expanded(path) in files.setdefault(name, []):
            raise InputError(
                f"--raw names '{name}' twice with the same file. Give each sweep only once"
            )
        files[name].append(expanded(path))
    return files
