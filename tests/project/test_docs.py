"""Runs every `sh` and `python` block of the manual, a page at a time in an empty folder.

A `yaml` block whose first line is a comment such as `# kit.yaml` is saved there under that name.
Each line of an `output` block must be among those that the `sh` block before it printed.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from vnacal.cli.parsing import NAMES

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, text) for language, text in found if language in languages]


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def commands(text):
    joined = text.replace("\\\n", " ").splitlines()
    return [words for line in joined if (words := shlex.split(line, comments=True))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python")], ids=name_of
)
def test_blocks_run(cli, page):
    namespace, printed = {"__name__": "manual"}, []
    for language, text in blocks(page, "sh", "python", "yaml", "output"):
        if language == "yaml":
            if named := re.match(r"# ([\w-]+\.(?:yaml|setup))\n", text):
                Path(named[1]).write_text(text, encoding="utf-8")
            continue
        if language == "output":
            assert set(lines(text)) <= set(printed), "\n".join(printed)
            continue
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
            if "def test_" in text:
                Path("test_manual.py").write_text(f"import vnacal\n{text}", encoding="utf-8")
                subprocess.run([sys.executable, "-m", "pytest", "-q"], check=True)
            continue
        printed = []
        for program, *arguments in commands(text):
            assert program == "vnacal"
            result = cli(*arguments, input="\n" * 9)  # Enter, at any prompt
            assert result.exit_code == 0, f"{arguments}: {result.output}"
            printed += lines(result.output)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_that_cannot_run_here_use_real_flags(cli, page):
    for _, text in blocks(page, "text"):
        for line in text.replace("\\\n", " ").splitlines():
            if found := re.match(r"(?:\$ )?vnacal ([a-z]+)([^|&;]*)", line):
                usage = re.sub(r"\x1b\[[\d;]*m", "", cli(found[1], "--help").stdout)
                assert "Usage" in usage, line
                for flag in re.findall(r"(?<!\S)--[a-z-]+", found[2]):
                    assert flag in usage, line


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_manual_shows_every_command():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES[1:])
    assert [name for name in NAMES if not re.search(rf"(^|`)vnacal {name}\b", manual, re.M)] == []
