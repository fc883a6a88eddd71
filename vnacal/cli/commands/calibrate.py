from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from vnacal.cli import flags, headings, probe_flags, sweep_flags, switch_flags
from vnacal.cli.flags import switch, valued
from vnacal.cli.output import say, say_calibration, say_rows
from vnacal.cli.uncertainty_flags import NoiseFlag, SweepsFlag
from vnacal.errors import InputError

if TYPE_CHECKING:
    from vnacal.config import Config

_AGAIN = "Resuming and repeating"

EXAMPLES = [
    (
        "Practise an on-wafer LRRM calibration on the simulator.",
        "vnacal calibrate --resource sim --kit iss-101-190 --out wafer.cal",
    ),
    (
        "Calibrate in coax by SOLT, on the analyzer at GPIB address 16.",
        "vnacal calibrate --resource GPIB0::16::INSTR --kit 85052d --method solt --start 1GHz "
        "--stop 26GHz --points 101 --out coax.cal",
    ),
]


def command(
    config: "Config",
    out: Annotated[Path, valued("--out", "CAL", "Save the calibration in this file.")],
    kit: flags.KitFlag = None,
    method: flags.MethodFlag = None,
    resource: flags.ResourceFlag = None,
    yes: Annotated[
        bool,
        switch(
            "--yes -y",
            "Ask nothing, and measure each standard at once. This is for the simulator, or "
            "for repeating one standard that is already connected.",
        ),
    ] = False,
    start: Annotated[
        str | None,
        valued(
            "--start", "FREQ", "Start the sweep at this frequency, such as 45MHz.", headings.SWEEP
        ),
    ] = None,
    stop: Annotated[
        str | None,
        valued(
            "--stop", "FREQ", "Stop the sweep at this frequency, such as 50GHz.", headings.SWEEP
        ),
    ] = None,
    points: Annotated[
        int | None, valued("--points", "N", "Measure at this many frequencies.", headings.SWEEP)
    ] = None,
    power: sweep_flags.PowerFlag = None,
    averages: sweep_flags.AveragesFlag = None,
    mode: sweep_flags.ModeFlag = None,
    listed: sweep_flags.ListFlag = None,
    attenuation: sweep_flags.AttenuationFlag = None,
    if_bandwidth: sweep_flags.IfBandwidthFlag = None,
    all_waves: Annotated[
        bool,
        switch(
            "--all-waves",
            "Measure and store all eight wave ratios of every standard, not only those that "
            "the method needs.",
            headings.SWEEP,
        ),
    ] = False,
    probe: probe_flags.ProbeFlag = None,
    pitch: probe_flags.PitchFlag = None,
    c_open: probe_flags.COpenFlag = None,
    l_short: probe_flags.LShortFlag = None,
    l_term: probe_flags.LTermFlag = None,
    resume: Annotated[
        bool,
        switch(
            "--resume", "Go on with the unfinished calibration that is saved for --out.", _AGAIN
        ),
    ] = False,
    repeat: Annotated[
        list[str] | None,
        valued(
            "--repeat",
            "NAME",
            "Measure this standard again, and keep the others. Give it once for each standard.",
            _AGAIN,
        ),
    ] = None,
    stored: Annotated[
        Path | None,
        valued(
            "--from",
            "CAL",
            "With --repeat, take the other standards from this calibration. Default: the "
            "one at --out.",
            _AGAIN,
        ),
    ] = None,
    thru: flags.ThruFlag = None,
    lines: flags.LinesFlag = None,
    standards: flags.StandardsFlag = None,
    port_by_port: Annotated[
        bool,
        switch(
            "--port-by-port",
            "Measure each open, short and load on port 1 and then on port 2, for a kit that has "
            "only one of each.",
            headings.STANDARDS,
        ),
    ] = False,
    line_impedance: flags.LineImpedanceFlag = None,
    match_port: flags.MatchPortFlag = None,
    port: flags.PortFlag = None,
    load_model: flags.LoadModelFlag = None,
    save_load: flags.SaveLoadFlag = None,
    known_reflect: flags.KnownReflectFlag = None,
    no_bridge: flags.NoBridgeFlag = False,
    switch_terms: switch_flags.GuidedFlag = None,
    isolation: flags.IsolationFlag = False,
    sweeps: SweepsFlag = None,
    noise: NoiseFlag = None,
    verify: Annotated[
        str | None,
        valued(
            "--verify",
            "NAME",
            "Afterwards, verify the calibration with this device of the kit.",
            headings.CHECKS,
        ),
    ] = None,
    earlier: flags.EarlierFlag = None,
    ignore_checks: flags.IgnoreChecksFlag = False,
    overwrite: flags.OverwriteFlag = False,
) -> None:
    """Calibrate the analyzer, one standard at a time.

    It asks for each standard, measures it, checks that it looks right, and saves the calibration.
    Progress is saved after every standard, so you can stop and go on later.
    """
    import vnacal
    from vnacal.calibration.measured_load import require_saveable
    from vnacal.cli import guidance
    from vnacal.cli.link import open_analyzer
    from vnacal.cli.terminal import TerminalOperator
    from vnacal.engine.methods.table import DEFAULT_METHOD
    from vnacal.files.destinations import require_free
    from vnacal.kits.probes import Probe
    from vnacal.sequencer.resuming import starting_point
    from vnacal.sequencer.sweeps import (
        choose_sweep,
        read_attenuation,
        read_frequencies,
        sweep_on_panel,
    )
    from vnacal_drivers.ports import USUAL_PORTS, mention_ports

    settings = {
        "start_hz": flags.frequency_hz("--start", start),
        "stop_hz": flags.frequency_hz("--stop", stop),
        "points": points,
        "mode": mode,
        "frequencies_hz": None if listed is None else read_frequencies(listed, "--list"),
        "averages": averages,
        "power_dbm": flags.quantity("--power", power, "dBm"),
        "attenuation_db": read_attenuation(attenuation or "", "--attenuation"),
        "if_bandwidth_hz": flags.quantity("--if-bandwidth", if_bandwidth, "Hz"),
    }
    options = flags.method_options(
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
    )
    earlier_cal = vnacal.load_calibration(earlier) if earlier else None
    terms = switch_flags.guided(switch_terms)
    based_on = vnacal.load_calibration(stored) if stored else None
    resume = resume or (not yes and guidance.wants_to_resume(out))
    saved = starting_point(out, resume=resume, repeat=repeat or (), based_on=based_on)
    if saved is None:
        kit, method = kit or config.kit, method or config.method
    loaded_kit = vnacal.load_kit(kit) if kit else (saved.kit if saved else None)
    if loaded_kit is None:
        nothing_saved = f"no progress is saved for {out}, and " if resume else ""
        raise InputError(nothing_saved + flags.NO_KIT)
    loaded_kit = Probe(probe, pitch, c_open, l_short, l_term).fitted(loaded_kit)
    if verify is not None and verify not in loaded_kit.kinds:
        raise InputError(
            f"--verify names '{verify}', which the kit does not have. Choose from "
            f"{', '.join(loaded_kit.kinds)}"
        )
    if save_load is not None:
        require_saveable(
            save_load, method or (saved.method if saved else DEFAULT_METHOD), load_model
        )
        require_free([save_load], overwrite=overwrite)
        require_free([out, save_load], overwrite=True)
    if not overwrite:
        guidance.confirm_overwriting(out, saved if resume else None, attended=not yes)

    operator = TerminalOperator(attended=not yes)
    resource = resource or guidance.saved_resource(saved, resume, config)
    with open_analyzer(
        resource, config, saved_ports=saved.ports if saved else USUAL_PORTS, yes=yes
    ) as vna:
        if saved is None:
            sweep = choose_sweep(sweep_on_panel(vna), config.sweep, **settings)
        else:
            sweep = choose_sweep(saved.sweep, **settings)
        say_rows(
            [
                ("Analyzer", f"{vna.identity} at {vna.resource}{mention_ports(vna.ports)}"),
                ("Kit", loaded_kit.name),
                ("Method", method or (saved.method if saved else "")),
            ]
        )
        guidance.settle_who_connects(vna, operator)
        with guidance.saying_what_is_kept(out, operator):
            cal = vnacal.calibrate(
                vna,
                loaded_kit,
                method,
                sweep=sweep,
                operator=operator,
                out=out,
                overwrite=True,
                resume=resume,
                repeat=repeat or (),
                based_on=based_on,
                switch_terms=terms,
                all_waves=all_waves,
                port_by_port=port_by_port,
                sweeps=sweeps,
                noise=noise,
                earlier=earlier_cal,
                check=not ignore_checks,
                **options,
            )
        say()
        say_calibration(cal)
        say(f"Saved {out}")
        if save_load is not None:
            cal.save_load(save_load)
            say(f"Saved {save_load}")
        guidance.offer_verification(vna, cal, out, verify, config, attended=not yes)
