"""Errors that a newcomer meets say what to do, in a bench's words."""

import socket
from pathlib import Path

import pytest

import vnacal
from vnacal_drivers import serve
from vnacal_drivers.transports.base import in_plain_words


@pytest.mark.parametrize(
    ("text", "mended"),
    [
        ("resource:sim::16::INSTR", "resource: sim::16::INSTR"),
        ("resource:sim\n\n# mine\nkit: ideal", "resource: sim"),
        ("kit: ideal\nresource:sim\nmethod: solt", "resource: sim"),
        ("resource: sim\nsweep:\n  points:21", "points: 21"),
        ("resource: sim\nsweep:\n  points:21\n  averages: 2", "points: 21"),
    ],
)
def test_a_colon_without_its_space(cli, text, mended):
    Path("config.yaml").write_text(text)
    result = cli("kits", "ideal")
    assert result.exit_code == 2 and f"needs a space after it, as in '{mended}'" in result.stderr


def test_an_address_alone_is_not_taken_for_a_key(cli):
    Path("config.yaml").write_text("GPIB0::16::INSTR")
    result = cli("kits", "ideal")
    assert result.exit_code == 2 and "space" not in result.stderr


def test_a_power_below_the_sources_range(cli):
    cli(
        "calibrate",
        "--resource",
        "sim",
        "--kit",
        "ideal",
        "--method",
        "solt",
        "--points",
        51,
        "--yes",
        "--out",
        "a.cal",
    )
    result = cli("measure", "a.cal", "--power", "-25", "--out", "d.s2p")
    assert result.exit_code == 2 and not Path("d.s2p").exists()
    assert "no lower than -20 dBm" in result.stderr and "new calibration" in result.stderr


@pytest.mark.parametrize("protocol", ["hislip", "socket"])
def test_a_lost_link_has_no_error_number(protocol):
    with serve("pna", protocol=protocol) as server, vnacal.connect(server.resource) as vna:
        server.close()
        for _ in range(2):
            with pytest.raises(vnacal.InstrumentError) as lost:
                vna.read_sweep()
            assert "Errno" not in str(lost.value) and "pipe" not in str(lost.value)


def test_a_broken_pipe_is_a_closed_connection_even_when_a_library_quotes_it():
    ours, theirs = socket.socketpair()
    theirs.close()
    with ours, pytest.raises(ConnectionError) as broken:
        for _ in range(100):
            ours.send(b"x")
    assert in_plain_words(broken.value) == "the other end closed the connection"
    assert in_plain_words(RuntimeError("write failed: [Errno 32] Broken pipe")) == (
        "write failed: the other end closed the connection"
    )


def test_only_the_command_line_names_the_flag_that_records_a_bus_log(cli):
    Path("empty.log").touch()
    resources = {
        "command-not-taken": "sim?fault=syntax-halt@3",
        "not-a-bus-log": "replay:empty.log",
        "no-reply": "sim?fault=timeout@3",
    }
    for code, resource in resources.items():
        refusals = pytest.raises((vnacal.InstrumentError, vnacal.SettingError))
        with refusals as caught, vnacal.connect(resource) as vna:
            vna.read_sweep()
        assert caught.value.code == code
        assert "--" not in str(caught.value)
        said = cli("calibrate", "--kit", "ideal", "--out", "a.cal", "-y", "--resource", resource)
        assert ("add --log FILE" in said.stderr) == (code != "no-reply"), said.stderr
