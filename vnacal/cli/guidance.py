"""What `vnacal calibrate` asks and says before and after the steps."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from vnacal.assurance import verification
from vnacal.assurance.status import verification_status
from vnacal.calibration import Calibration
from vnacal.cli.output import fail, note, say, say_rows, say_unbroken
from vnacal.cli.references import is_by_hand
from vnacal.cli.terminal import NoAnswer, SweepBar, TerminalOperator, ask, tell
from vnacal.config import Config
from vnacal.errors import CheckError, InputError
from vnacal.measurement import simulation
from vnacal.sequencer.operator import Stopped
from vnacal.sequencer.output import needs_consent
from vnacal.sequencer.progress import Progress, load_progress, progress_path
from vnacal_drivers import Analyzer, InstrumentError


def wants_to_resume(out: Path) -> bool:
    saved = _saved(out)
    if saved is None:
        return False
    sound = [name for name in saved.done if name not in saved.doubts]
    doubted = f" Doubted by a check: {', '.join(saved.doubts)}." if saved.doubts else ""
    tell(
        f"An unfinished {saved.method} calibration is saved for {out}, begun "
        f"{saved.started:%Y-%m-%d %H:%M} UTC. Measured: {', '.join(sound) or 'nothing'}.{doubted}"
    )
    return ask("[Enter] resume it  [s]tart afresh >", {"": True, "resume": True, "start": False})


def confirm_overwriting(out: Path, resumed: Progress | None, *, attended: bool) -> None:
    if not needs_consent(out, resumed):
        return
    answers = {"": False, "no": False, "yes": True}
    try:
        agreed = attended and ask(f"{out} exists. Replace it at the end? [y/N]", answers)
    except NoAnswer:
        agreed = False
    if not agreed:
        raise InputError(
            f"{out} exists. Replace it with --overwrite, or choose another name with --out"
        )


def saved_resource(saved: Progress | None, resumed: bool, config: Config) -> str | None:
    """Progress goes on where it began. A calibration, which may be anyone's, picks no address."""
    if saved and (resumed or (config.resource is None and simulation.in_memory(saved.resource))):
        return saved.resource
    return None


def settle_who_connects(vna: Analyzer, operator: TerminalOperator) -> None:
    operator.by_hand = simulation.left_to_person(vna, operator.present)
    if simulation.needs_hands(vna, operator.attended):
        note("vnacal itself connects each standard on the emulator.")


@contextmanager
def saying_what_is_kept(out: Path, operator: TerminalOperator) -> Iterator[None]:
    try:
        yield
    except (Stopped, KeyboardInterrupt, CheckError, InputError, InstrumentError) as error:
        operator.bar.close()
        saved = None
        if operator.has_begun:
            say()
            saved = _saved(out)
        if saved and saved.readings:
            tell(
                f"The standards measured so far are kept in {progress_path(out)}: "
                f"{', '.join(saved.readings)}."
            )
            if doubted := [name for name in saved.doubts if name not in saved.accepted]:
                tell(f"Of those, a check has doubted: {', '.join(doubted)}.")
            say_unbroken(f"To go on: vnacal calibrate --resume --out {_quoted(out)}")
            if isinstance(error, CheckError) and not operator.attended:
                tell(
                    "That measures the standard that failed the check again. To accept it as it "
                    "is, add --ignore-checks."
                )
        if isinstance(error, Stopped):
            fail(str(error), 1)
        raise


def offer_verification(
    vna: Analyzer, cal: Calibration, out: Path, name: str | None, config: Config, *, attended: bool
) -> None:
    say()
    try:
        name = name or (_chosen_device(cal) if attended else None)
        if name is not None and attended:
            tell(verification.connection_prompt(cal, name), lead="  ")
            name = ask("  [Enter] measure  [s]kip >", {"": name, "skip": None, "quit": None})
    except NoAnswer:
        name = None
    if name is None:
        tell(
            f"The calibration is not verified yet. `vnacal verify {_quoted(out)}` checks it "
            "against a known device."
        )
        return
    by_hand = is_by_hand(vna, name, yes=not attended)
    request = verification.VerifyRequest(expected=name, default_limits=config.verify, cal_file=out)
    with closing(SweepBar()) as bar:
        result = verification.verify_and_save(vna, cal, request, progress=bar, by_hand=by_hand)
    status = verification_status(result.cal)
    say_rows([*result.describe(), ("Calibration", f"{status.headline}. {status.reason}")])
    if not result.passed:
        raise CheckError(
            f"{out} is saved, but it failed its verification with '{name}'. A poor contact, or a "
            "kit that does not match the standards, is the likely cause. Verify once more; if "
            "that fails too, calibrate again",
            code="verification-failed",
            standards=(name,),
        )


def _chosen_device(cal: Calibration) -> str | None:
    names = verification.verification_standards(cal)
    if not names:
        return None
    tell("Verify it now, with a device that the calibration did not use?", style="bold")
    tell("  ".join(f"[{number}] {name}" for number, name in enumerate(names, 1)), lead="  ")
    answers: dict[str, str | None] = dict.fromkeys(("", "no", "quit", "skip"))
    answers |= {str(number): name for number, name in enumerate(names, 1)}
    return ask(
        "  Type its number, or press [Enter] to finish >", answers | {name: name for name in names}
    )


def _saved(out: Path) -> Progress | None:
    try:
        return load_progress(out) if progress_path(out).exists() else None
    except InputError:
        return None  # a new run sets it aside, and --resume says what is wrong with it


def _quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
