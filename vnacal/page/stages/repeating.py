"""Measures one standard of the open calibration again, as `vnacal calibrate --repeat` does.

The result is a new file, which is written only at the end. The old one is never touched.
"""

import math
import re
from pathlib import Path

import numpy as np

from vnacal.assurance.comparison import compare
from vnacal.assurance.reference_devices import connections_of
from vnacal.calibration import Calibration, standing
from vnacal.files.destinations import check_writable
from vnacal.page.folder import Folder
from vnacal.page.guiding import PageOperator, sentence
from vnacal.page.screen import Fields, Json
from vnacal.page.stages.workbench import Opened, Workbench
from vnacal.sequencer.operator import Stopped
from vnacal.sequencer.run import calibrate


def repeatable(cal: Calibration) -> list[str]:
    """Empty if it was solved from files, since the analyzer's settings are then not known."""
    names = (each.name for each in connections_of(cal).values())
    return list(dict.fromkeys(names)) if "sweep" in cal.analyzer else []


def repeat(bench: Workbench, fields: Fields) -> None:
    old = bench.current()
    check_writable(_new_path(bench.folder, old.path))
    bench.screen.update(busy="Connecting")
    vna = bench.link.analyzer()
    operator = PageOperator(bench.screen, vna, old.cal.kit)
    try:
        cal = calibrate(vna, operator=operator, based_on=old.cal, repeat=fields.get("repeat", ""))
    except Stopped:
        bench.tell("good", f"Stopped. {old.path.name} is still open, and nothing was changed")
        return
    if not (names := _measured_again(old.cal, cal)):
        bench.tell("good", f"No reading changed, so {old.path.name} stays as it is")
        return
    moved = _moved(old, cal, names)
    cal.save(path := _new_path(bench.folder, old.path))
    new = bench.open(cal, path)
    new.before, new.moved = old.path, moved
    saved = f"Saved {path.name}. {old.path.name} is kept as it was"
    if standing.failed_drift(old.cal):
        bench.tell(
            "warn",
            f"{saved}. It had failed a drift check, and its other readings are in the new one. "
            "Repeating a standard is no cure for drift, so check the drift or calibrate again",
        )
    else:
        bench.tell("good", saved)


def _new_path(folder: Folder, old: Path) -> Path:
    stem = re.sub(r"-repeat-\d+$", "", old.stem).replace("{", "{{").replace("}", "}}")
    return folder.path / folder.unused(stem + "-repeat-{}.cal")


def _measured_again(old: Calibration, new: Calibration) -> list[str]:
    return [
        name
        for name, reading in new.readings.items()
        if name not in old.readings or not np.array_equal(reading.s, old.readings[name].s)
    ]


def _moved(old: Opened, cal: Calibration, names: list[str]) -> Json:
    comparison = compare(old.cal, cal)
    headline = "The calibration changed too much to put a figure on it"
    if math.isfinite(comparison.worst):
        headline = f"The calibration moved by at most {comparison.worst:.4f}"
    texts = [
        "That is the largest change in a corrected S-parameter of any passive device, since "
        f"{' and '.join(map(repr, names))} {'were' if names[1:] else 'was'} measured again.",
        f"The other readings are those of {old.path.name}, which was made "
        f"{old.cal.created.astimezone():%Y-%m-%d %H:%M}.",
    ]
    if old.cal.verifications:
        texts.append("Its verifications do not count for this one, so verify again.")
    texts += map(sentence, comparison.warnings)
    return {
        "headline": headline,
        "text": " ".join(texts),
        "worst": comparison.summary()["worst"],
        "rows": comparison.describe()[1:],
        "before": old.path.name,
    }
