"""Completes four pages as the site is built: the contents, commands, Python API and codes.

The Markdown files hold no directives, so that they also read well where the code is hosted.
"""

import inspect
import re
from collections.abc import Iterator
from typing import Any

from sphinx.application import Sphinx

import vnacal
import vnacal_drivers
from vnacal.cli.help_pages import Page, example_text, page_of
from vnacal.cli.parsing import GROUPS, find_command
from vnacal.codes import BY_HEADING

# A class's members that are public. Naming one here promises to keep it.
API = {
    "With an analyzer": {
        "vnacal.connect": "",
        "vnacal.Sweep": "from_frequencies from_segments f",
        "vnacal.calibrate": "",
        "vnacal.measure": "",
        "vnacal.measure_and_save": "",
        "vnacal.MeasureRequest": "",
        "vnacal.load_setup": "",
        "vnacal.MeasureSetup": "measure",
        "vnacal.Measurement": "warnings",
        "vnacal.measure_raw": "",
        "vnacal.stream": "",
        "vnacal.upload": "",
    },
    "Guiding a calibration": {
        "vnacal.Operator": "begin prompt progress review notice",
        "vnacal.Step": "",
        "vnacal.Action": "",
    },
    "Calibrations and kits": {
        "vnacal.solve": "",
        "vnacal.solve_again": "",
        "vnacal.load_calibration": "",
        "vnacal.Calibration": """id apply uncertainty budget with_verification save save_line
            save_load summary twelve_terms eight_terms""",
        "vnacal.to_skrf": "",
        "vnacal.load_kit": "",
        "vnacal.Kit": "kinds caveats pitches evaluate network",
    },
    "Checking a calibration": {
        "vnacal.verify": "",
        "vnacal.verify_and_save": "",
        "vnacal.VerifyRequest": "",
        "vnacal.monitor": "",
        "vnacal.monitor_and_log": "",
        "vnacal.MonitorRequest": "",
        "vnacal.compare": "",
        "vnacal.info": "",
        "vnacal.report": "",
        "vnacal.Uncertainty": """f s covariance standard sources shares magnitude db phase_deg
            normalised_error without save""",
        "vnacal.read_uncertainty": "",
    },
    "Files and plots": {
        "vnacal.read_network": "",
        "vnacal.write_network": "",
        "vnacal.read_networks": "",
        "vnacal.write_networks": "",
        "vnacal.renormalise": "",
        "vnacal.tag": "",
        "vnacal.plot": "",
    },
    "Time domain": {"vnacal.time_domain": "", "vnacal.gate": ""},
    "Transistors and wafers": {
        "vnacal.deembed": "",
        "vnacal.figures": "",
        "vnacal.plot_figures": "",
        "vnacal.run_wafer": "",
        "vnacal.Bias": "on off",
    },
    "Findings and errors": {
        "vnacal.Finding": "text summary",
        "vnacal.FindingWarning": "",
        "vnacal.CheckError": "",
        "vnacal.InputError": "",
        "vnacal.SettingError": "",
        "vnacal.InstrumentError": "",
        "vnacal.Stopped": "",
    },
    "The drivers alone": {
        "vnacal_drivers.connect": "",
        "vnacal_drivers.Analyzer": "read_sweep configure go_to acquire capabilities close",
        "vnacal_drivers.Waves": "s a b switch_corrected switch_terms",
        "vnacal_drivers.Ratio": "",
        "vnacal_drivers.serve": "",
    },
}


def _contents(index: str) -> Iterator[str]:
    """The side bar, from the index's sections and the links that begin their items."""
    for section in index.split("\n## ")[1:]:
        if pages := re.findall(r"^- \[.*?\]\((.*?)\.md\)", section, re.MULTILINE):
            caption = section.partition("\n")[0]
            yield "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"])


def _commands(_: str) -> Iterator[str]:
    for heading, names in GROUPS.items():
        yield f"## {heading}"
        for name in names:
            yield f"### vnacal {name}"
            yield from _command(page_of(find_command(name)))


def _command(page: Page) -> Iterator[str]:
    yield from map(_plain, page.paragraphs)
    yield f"```text\n{page.usage}\n```"
    examples = "\n\n".join(example_text(does, line, 80) for does, line in page.examples)
    yield f"```sh\n{re.sub('(?m)^  ', '', examples)}\n```"
    for heading, entries in page.groups.items():
        rows = [f"`{label}` | {_plain(text)}" for label, text in _escaped(entries)]
        yield "\n".join([f"{heading} | Meaning", "--- | ---", *rows])


def _codes(_: str) -> Iterator[str]:
    for heading, table in BY_HEADING.items():
        yield f"## {heading}"
        rows = [f"`{code}` | {_plain(text)}" for code, text in _escaped([*table.items()])]
        yield "\n".join(["Code | Meaning", "--- | ---", *rows])


def _escaped(rows: list[tuple[str, str]]) -> list[list[str]]:
    return [[cell.replace("|", r"\|") for cell in row] for row in rows]


def _plain(text: str) -> str:
    """A help text is not Markdown, but for its backticks. Flags are set as code."""
    text = re.sub(
        r"`.*?`|(--[a-z-]+)", lambda found: f"`{found[0]}`" if found[1] else found[0], text
    )
    return re.sub(
        r"`.*?`|([*_<$\[])", lambda found: f"\\{found[1]}" if found[1] else found[0], text
    )


def _api(_: str) -> Iterator[str]:
    listed = []
    for heading, names in API.items():
        yield f"## {heading}"
        for name, members in names.items():
            package, _, last = name.partition(".")
            listed.append(found := getattr(_PACKAGES[package], last))
            if not inspect.isclass(found):
                directive = f"autofunction:: {name}"
            elif issubclass(found, Exception):
                directive = f"autoexception:: {name}"
            else:
                directive = f"autoclass:: {name}{'' if name in _CALLED else '()'}"
                if members:
                    directive += f"\n   :members: {', '.join(members.split())}"
            yield f"```{{eval-rst}}\n.. {directive}\n```"
    for package in _PACKAGES.values():
        if missing := [name for name in package.__all__ if getattr(package, name) not in listed]:
            raise LookupError(f"the API reference lacks {', '.join(missing)}; add it to API")


_PACKAGES = {"vnacal": vnacal, "vnacal_drivers": vnacal_drivers}
_CALLED = ("vnacal.Sweep",)  # the other classes are made by vnacal, or take no arguments
_COLON = "\N{MODIFIER LETTER COLON}"  # stands in for a colon while napoleon reads
_PAGES = {
    "index": _contents,
    "reference/commands": _commands,
    "reference/api": _api,
    "reference/codes": _codes,
}


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    if name in _PAGES:
        source[0] = "\n\n".join([source[0], *_PAGES[name](source[0])]) + "\n"


def _as_written(app: Sphinx, kind: str, name: str, *rest: Any) -> None:
    """Docstrings are plain text, in which no type precedes a colon, as napoleon would have it."""
    text = "\n".join(rest[-1])
    # Napoleon also makes a heading of the first line of a result that takes several.
    text = re.sub(
        r"(?m)(?<=^Returns:\n    ).+(\n    .+)*",
        lambda found: " ".join(found[0].split()).replace(":", _COLON),
        text,
    )
    if kind in ("property", "attribute"):
        text = text.replace(":", _COLON)
    rest[-1][:] = text.split("\n")


def _with_colons(app: Sphinx, *rest: Any) -> None:
    rest[-1][:] = [line.replace(_COLON, ":") for line in rest[-1]]


def _signature(app: Sphinx, *rest: Any) -> tuple[str, None] | None:
    """A function that is a default has no name that a user could write."""
    return (re.sub(r"<function .*?>", "...", rest[-2]), None) if rest[-2] else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", _as_written, priority=100)
    app.connect("autodoc-process-docstring", _with_colons, priority=900)
    app.connect("autodoc-process-signature", _signature)
    # The code may have changed, though these pages have not.
    app.connect("env-get-outdated", lambda *_: list(_PAGES))
