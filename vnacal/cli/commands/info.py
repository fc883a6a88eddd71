from pathlib import Path
from typing import Annotated

from vnacal.cli.flags import JsonFlag, argument
from vnacal.cli.output import say_calibration, say_json, say_rows, warn_once
from vnacal.findings import some_of

EXAMPLES = [
    ("Show a calibration, and the files that it corrected.", "vnacal info wafer.cal"),
    ("Show what a measurement is, and what was done to it.", "vnacal info dut.s2p"),
]
_MOST_LISTED = 20


def command(
    path: Annotated[Path, argument("FILE", "A calibration, a measurement or a folder.")],
    json: JsonFlag = False,
) -> None:
    """Describe a calibration, a measurement or a folder.

    For a calibration, it lists the method, the kit, the analyzer, the sweep, how well the standards
    fitted, and the files that it corrected. For a measurement, it says what was done to it, and by
    which calibration file. It needs no analyzer.
    """
    from vnacal.assurance.inspection import info
    from vnacal.files.archive import is_archive

    if is_archive(path) or (path.suffix.lower() == ".cal" and not path.is_dir()):
        _show_calibration(path, json)
        return
    found = info(path)
    if json:
        say_json(found.summary())
        return
    say_rows(found.describe())
    for finding in found.findings:
        warn_once(finding)


def _show_calibration(path: Path, json: bool) -> None:
    from vnacal.calibration import load_calibration, tracing

    cal = load_calibration(path)
    files, complete = tracing.files_corrected_by(cal, path)
    if json:
        found = {"corrected": list(map(str, files)), "searched_all": complete}
        say_json(cal.summary() | (found if files or not complete else {}))  # else as from `solve`
        return
    corrected = (
        some_of(files, _MOST_LISTED) if files else "no file in its folder or the working one"
    )
    if not complete:
        corrected += f" (only the first {tracing.MOST_FILES:,} files were searched)"
    say_calibration(cal, more=[("Corrected", corrected)])
