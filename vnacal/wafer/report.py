"""A wafer's report: one page of HTML that needs no other file and runs no script."""

import statistics
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files
from itertools import groupby, islice
from pathlib import Path

from vnacal.files.atomic import replacing
from vnacal.sequencer.sweeps import describe_sweep
from vnacal.units import format_quantity
from vnacal.views import markup
from vnacal.wafer import maps
from vnacal.wafer.evaluation import FIGURES, SPREADS
from vnacal.wafer.plan import Bounds, Plan
from vnacal.wafer.progress import Began, Calibrated, Checked, Measured, Noted, Progress
from vnacal.wafer.results import Outcome, Status, count_statuses, outcomes
from vnacal_drivers import Sweep

_MOST_LISTED = 100


def summary(counts: dict[str, int]) -> str:
    found = ", ".join(f"{count} {status}" for status, count in counts.items() if count)
    return f"Of {sum(counts.values())} devices: {found}."


def write_report(path: Path, plan: Plan, progress: Progress) -> None:
    style = files("vnacal.wafer").joinpath("maps.css").read_text(encoding="utf-8")
    with replacing(path) as file:
        for part in markup.page(f"Wafer {plan.wafer}", style, _body(plan, progress)):
            file.write(f"{part}\n".encode("utf-8", "replace"))


def _body(plan: Plan, progress: Progress) -> Iterator[str]:
    began = progress.began
    assert began
    yield markup.text("h1", "Wafer report")
    yield markup.text("p", f"{plan.wafer}, begun {_when(began.time)}", "soft")
    yield from _verdict(plan, progress)
    if began.simulated:
        meaning = "Emulators made this data. It says nothing of any real wafer."
        yield markup.box("simulated", "Simulated", [meaning])
    for name in plan.subsites:
        yield from _subsite(plan, progress, began, name)
    exceptions = list(_exceptions(plan, progress))
    if exceptions:
        yield markup.section("Devices that did not pass", markup.table(exceptions))
    yield markup.section("Calibrations and drift checks", markup.table(_history(progress)))
    yield markup.section("Setup", markup.table(_setup(plan, began)))
    yield markup.footer()


def _verdict(plan: Plan, progress: Progress) -> Iterator[str]:
    counts = count_statuses(plan, progress)
    untrusted = counts[Status.DOUBTFUL] + counts[Status.DRIFTED]
    weak = [e for e in progress.events() if isinstance(e, Calibrated) and e.level != "good"]
    words = summary(counts)
    if counts[Status.UNCHECKED] or counts[Status.NOT_MEASURED]:
        level, headline = "bad", "Not finished"
        (last,) = deque(progress.events(), maxlen=1)
        if isinstance(last, Noted) and last.stopped:
            words += f" {last.text}"
    elif untrusted:
        level, headline = "bad", f"Finished, but {untrusted} of the devices cannot be trusted"
    else:
        level, headline = "warn" if weak else "good", "Finished"
    yield markup.banner(level, headline, words, "verdict")
    if weak:
        texts = dict.fromkeys(each.headline for each in weak)
        advice = (f"{text}; see the calibrations below." for text in texts)
        yield markup.box("warn", "Calibration", advice)


def _subsite(plan: Plan, progress: Progress, began: Began, name: str) -> Iterator[str]:
    def its_outcomes() -> Iterator[Outcome]:
        return (each for each in outcomes(plan, progress) if each.subsite == name)

    limits = plan.limits_of(name)
    counts = Counter(each.status for each in its_outcomes())
    yield f"<section>{markup.text('h2', f'Subsite {name}')}"
    if any(len(each.rows) > 1 for each in its_outcomes()):
        yield markup.text("p", "Maps and table show the highest of a die's bias points.", "soft")
    yield f'<div class="maps"><figure>{markup.text("figcaption", "Status")}'
    cells = (maps.status_cell(each.die, each.status) for each in its_outcomes())
    yield from maps.draw(began.dies, cells, "Status")
    yield f"{maps.status_legend(counts)}</figure>"
    rows = []
    for key in dict.fromkeys(["ft_hz", "fmax_hz", *limits]):
        figure = FIGURES[key]
        highest = (each.highest(key) for each in its_outcomes())
        values = [value for value in highest if value is not None]
        if not values:
            continue
        low, high = min(values), max(values)
        yield f"<figure>{markup.text('figcaption', figure.label)}"
        cells = (maps.value_cell(each, key, low, high) for each in its_outcomes())
        yield from maps.draw(began.dies, cells, figure.label)
        yield f"{maps.scale_legend(figure.show(low), figure.show(high))}</figure>"
        spread = (
            f"median {figure.show(statistics.median(values))}, from {figure.show(low)} to "
            f"{figure.show(high)}, of {len(values)} trusted devices"
        )
        rows.append((figure.label, spread + _limit_words(key, limits.get(key))))
    if rows:
        rows.append(("Repeatability", _repeatability(its_outcomes())))
    notes = Counter(
        note
        for each in its_outcomes()
        for note in {note for row in each.rows for note in row.notes}
    )
    rows += ((f"At {count} devices", note) for note, count in notes.most_common())
    if not (limits or _of_setup(began, "limits")):
        rows.append(("Limits", "None, so a pass says only that the measurement can be trusted."))
    yield f"</div>{markup.table(rows)}</section>"


def _repeatability(devices: Iterator[Outcome]) -> str:
    found: dict[str, list[float]] = {}
    for device in devices:
        for name, key in SPREADS.items():
            spread = device.rows[0].figures.get(name)
            if spread is not None:
                found.setdefault(FIGURES[key].label, []).append(100 * spread)
    seen = (
        f"{label} differed by a median of {statistics.median(percents):.1f} % and by at most "
        f"{max(percents):.1f} %, on {len(percents)} of the devices. "
        for label, percents in found.items()
    )
    return (
        f"{''.join(seen)}A contact resistance of about 1 ohm can pass unseen in one landing, "
        "and move fmax by several per cent."
    )


def _limit_words(key: str, bounds: Bounds | None) -> str:
    ends = (("at least", bounds.min), ("at most", bounds.max)) if bounds else ()
    return "".join(f"; {w} {FIGURES[key].show(end)} passes" for w, end in ends if end is not None)


def _exceptions(plan: Plan, progress: Progress) -> Iterator[tuple[str, str]]:
    """Neighbours with the same reason share a row."""

    def reason(outcome: Outcome) -> tuple[str, str]:
        row = next(row for row in outcome.rows if row.status is outcome.status)
        return f"{outcome.subsite}, {outcome.status}", row.reason

    others = (e for e in outcomes(plan, progress) if e.measured and e.status is not Status.PASS)
    groups = groupby(others, reason)
    for (label, why), group in islice(groups, _MOST_LISTED):
        dies = [f"({each.die[0]},{each.die[1]})" for each in group]
        yield label, f"{'Dies' if dies[1:] else 'Die'} {' '.join(dies)}: {why}"
    if next(groups, None):
        yield "More", "The others are in results.csv."


def _history(progress: Progress) -> Iterator[tuple[str, str]]:
    devices = 0
    for event in progress.events():
        match event:
            case Measured(dummy=False):
                devices += 1
            case Calibrated():
                yield _when(event.time), f"Calibration {event.number} ({event.id}). {event.verdict}"
            case Checked():
                verdict = "within" if event.passed else "PAST"
                words = f"'{event.standard}' has changed by {event.drift:.4f}, {verdict} the limit"
                yield _when(event.time), f"After {devices} devices, {words} of {event.limit:g}."
            case Noted():
                yield _when(event.time), event.text


def _setup(plan: Plan, began: Began) -> Iterator[tuple[str, str]]:
    yield "Analyzer", began.analyzer
    yield "Prober", began.prober
    yield "Calibration", f"{plan.method} with {began.essence['kit']}"
    yield "Sweep", describe_sweep(Sweep.from_dict(began.sweep))
    if device := began.essence.get("device"):
        yield "Devices' sweep", describe_sweep(replace(Sweep.from_dict(began.sweep), **device))
    for name in plan.subsites:
        dummies = plan.dummies_of(name).describe(by_setup=_of_setup(began, "removed"))
        yield f"Dummies of {name}", dummies
    if plan.figures:
        yield "Figures", f"at {format_quantity(plan.figures.at_hz, 'Hz', trim=True)}"
    yield "Maps", "Columns rise to the right and rows upwards, whatever the prober's screen shows."


def _of_setup(began: Began, key: str) -> bool:
    """Whether the plan's setup file had "limits", or something to be "removed"."""
    return bool((began.essence.get("setup") or {}).get(key))


def _when(time: str) -> str:
    return time.replace("T", " ").replace("Z", " UTC")
