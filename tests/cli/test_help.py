"""The rules for every help screen, and the answers to a line that cannot be parsed."""

import re
import shlex
import sys

import pytest
from typer.testing import CliRunner

from vnacal.cli.app import app
from vnacal.cli.help_pages import example_text, page_of
from vnacal.cli.parsing import GROUPS, NAMES, find_command

every_command = pytest.mark.parametrize("name", NAMES)


def is_prose(text):
    return bool(re.fullmatch(r"[A-Z].* .*\.", text))


def test_the_first_screen_gives_each_command_one_line_and_says_where_to_start(cli):
    text = cli("--help").stdout
    assert text == cli("-h").stdout
    assert max(map(len, text.splitlines())) < 80
    assert "Start with `vnacal demo`" in text
    for name in NAMES:
        purpose = page_of(find_command(name)).paragraphs[0]
        assert re.search(rf"^  {name} +{re.escape(purpose)}$", text, re.MULTILINE)
    assert all(f"\n{heading}:\n" in text for heading in GROUPS)
    alone = cli()
    assert (alone.exit_code, alone.stdout) == (2, text)


@every_command
def test_a_screen_is_plain_and_complete(cli, name):
    result, command = cli(name, "-h"), find_command(name)
    text, page = result.stdout, page_of(command)
    assert result.exit_code == 0
    assert text.isascii()
    assert max(map(len, text.splitlines())) < 80
    assert not re.search(r"[<>]|\[required\]|\[default|\bNone\b", text)
    assert not re.search(r"\b(doubts?|binding|roster|slip|witness|lever|lots?)\b", text)
    assert len(page.paragraphs) > 1
    assert all(map(is_prose, page.paragraphs))
    headings = [heading for heading in page.groups if heading != "Arguments"]
    assert (headings[0], headings[-1]) == ("Main options", "General options")
    for entries in page.groups.values():
        assert len(entries) <= 10
        assert [label for label, words in entries if not is_prose(words)] == []
    assert command.options.keys() <= set(re.findall(r"-[\w-]+", text))


@every_command
def test_options_state_their_defaults_and_units(name):
    units = {"FREQ": r"\d[kMG]Hz", "TIME": r"\dp?s", "DBM": "dBm", "LENGTH": r"\dum"}
    for option in find_command(name).options.values():
        assert re.search(units.get(option.flag.metavar, ""), option.flag.help), option.name
        if not option.required and option.default not in (None, "") and option.default is not False:
            default = f"{option.default:g}" if isinstance(option.default, float) else option.default
            assert re.search(rf"Default: {default}s?[.,]( |$)", option.flag.help), option.name


@every_command
def test_examples_survive_copying_from_the_screen(cli, name, monkeypatch):
    examples = find_command(name).examples
    assert len(examples) in (1, 2)
    assert all(is_prose(does) for does, _ in examples)
    shown = re.search(r"^Examples:\n(.*?)^\w", cli(name, "--help").stdout, re.S | re.M)[1]
    lines = (shlex.split(line, comments=True) for line in shown.replace("\\\n", "").splitlines())
    assert list(filter(None, lines)) == [shlex.split(line) for _, line in examples]
    monkeypatch.setattr(sys, "platform", "win32")
    for does, line in examples:
        assert line.startswith(f"vnacal {name}")
        assert example_text(does, line, 78).endswith(f"\n  {line}")
        assert "'" not in line  # cmd.exe would take it for part of the value


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("calibrat", "vnacal has no command 'calibrat'. Did you mean calibrate?"),
        ("help", "Did you mean --help?"),
        ("--config a.yaml kits", "--config stands before the command"),
        ("measure", "CAL is missing."),
        ("measure a.cal", "--out FILE is missing."),
        ("measure a.cal --out", "--out needs a value."),
        ("measure a.cal --output a.s2p", "has no option --output. Did you mean --out?"),
        ("measure a.cal -out a.s2p", "has no option -out. Did you mean --out?"),
        ("info a.cal --json=1", "--json takes no value."),
        ("kits ideal --start 1 GHz", "'GHz' was not expected."),
        ("live a.cal --count 0", "--count is '0', but it must be a whole number from 1 up."),
        ("budget a.cal --port 3", "--port is '3', but it must be a whole number from 1 to 2."),
        ("calibrate --out a --points 1.5", "--points is '1.5', but it must be a whole number."),
        ("compare a b --limit 1dB", "--limit is '1dB', but it must be a plain number"),
    ],
)
def test_a_line_that_cannot_be_parsed_is_explained(cli, line, answer):
    result = cli(*line.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ")
    assert answer in result.stderr
    assert "--help` lists" in result.stderr
    assert CliRunner().invoke(app, line.split()).exit_code == 2


@pytest.mark.parametrize(
    "line",
    [
        "info -- -a.cal",
        "info -",
        "measure a.cal --out=a.s2p --power -10",
        "measure --out --help a.cal -y",
        "live a.cal --count 0 --count 2.0",
        "apply a.cal b c --out d",
    ],
)
def test_an_odd_but_valid_line_reaches_its_command(cli, line):
    assert cli(*line.split()).stderr.startswith("error: cannot read")


@pytest.mark.parametrize("line", ["", "--version", "measure -yh", "kits --json", "info a.cal"])
def test_the_released_application_answers_as_the_program_does(cli, line):
    ours, released = cli(*line.split()), CliRunner().invoke(app, line.split())
    assert ours.output
    assert (released.exit_code, released.output) == (ours.exit_code, ours.output)


def test_a_frequency_without_its_unit_is_pointed_out(cli):
    bare = cli("kits", "ideal", "--start", "1", "--stop", "40")
    assert "--stop 40 has no unit, so it means 40 Hz. For gigahertz, write 40GHz." in bare.stderr
    assert cli("kits", "ideal", "--start", "10Hz", "--stop", "40e9").stderr == ""
