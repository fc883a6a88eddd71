"""Checks a link one step at a time, and says what to try when a step fails."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from vnacal_drivers.analyzers.analyzer import Analyzer
from vnacal_drivers.connecting.connection import models_to_try, open_in_turn
from vnacal_drivers.connecting.resources import Route, is_replay, route
from vnacal_drivers.errors import InstrumentError, ReplayError, SettingError
from vnacal_drivers.ports import USUAL_PORTS, Ports
from vnacal_drivers.sharing.names import shared_name
from vnacal_drivers.sharing.turns import Turns
from vnacal_drivers.transports.base import REPLY_TIMEOUT_S, Transport
from vnacal_drivers.waves import ALL, REFERENCE_RATIOS, Ratio

_SEND_LOG = "If it persists, run this again with --log FILE and report the fault with that file."
_ADVICE = {
    "resource": (
        "Check --resource and any --model, or resource in config.yaml. "
        "The resource 'sim' needs no hardware."
    ),
    "backend": (
        "Set visa_library in config.yaml to @py for pyvisa-py, or to @ivi or the library's path "
        "for a vendor's VISA, which must be 64-bit if Python is."
    ),
    "identity": (
        "Check that the analyzer is on, and check its cable and its GPIB address. An 8510's usual "
        "address is 16, and the cable goes to its HP-IB connector, not to its system bus, which "
        "is 17. Press LOCAL on it, and close any other program that uses it."
    ),
    "settings": (
        "Change any setting that is named above. Otherwise press LOCAL and then PRESET on the "
        f"analyzer. PRESET may raise the power, so first disconnect a delicate device. {_SEND_LOG}"
    ),
    "sweep": (
        "Look for a message on the analyzer's screen, and check that it sweeps from its own "
        f"panel. A step sweep needs a synthesized source. {_SEND_LOG}"
    ),
}
_CARD = (
    "A GPIB card needs its maker's driver. Install that, and then set visa_library: '@ivi' in "
    "config.yaml, or install gpib-ctypes for pyvisa-py (linux-gpib on Linux). A Prologix adapter "
    "is not a card, and has an address like PRLGX-ASRL::COM3::16::INSTR."
)
_SERIAL = (
    "Check the port's name and that no other program has it open. On Linux your user must be in "
    "the group that owns the device, often dialout."
)
_NETWORK = (
    "Check the host's name and port, and that it answers ping. A Prologix adapter takes one "
    "connection at a time, on port 1234. A PNA's socket is on port 5025. Behind a LAN gateway, "
    "the analyzer at GPIB address 16 is usually named gpib0,16."
)


@dataclass(frozen=True)
class Finding:
    step: str
    text: str
    advice: str = ""
    error: InstrumentError | SettingError | None = None


def diagnose(
    resource: str,
    *,
    visa_library: str = "@py",
    max_power_dbm: float | None = None,
    model: str | None = None,
    timeout_s: float = REPLY_TIMEOUT_S,
    ports: Ports = USUAL_PORTS,
) -> Iterator[Finding]:
    """Stops at the first step that fails. The analyzer's settings are put back."""
    step = "resource"

    def open_link() -> Transport:
        nonlocal step
        link = way.open(timeout_s)
        step = "identity"
        return link

    try:
        with ExitStack() as stack:
            way = route(resource, visa_library)
            models = models_to_try(way, model)
            step = "backend"
            yield Finding(step, _backend(way, visa_library))
            step = "address"
            is_open = Finding(step, f"{resource} is open")
            turns = Turns(shared_name(resource, visa_library))
            try:
                vna = open_in_turn(turns, open_link, models, max_power_dbm, ports)
            except (InstrumentError, SettingError):
                if step == "identity":
                    yield is_open
                raise
            stack.enter_context(vna)
            yield is_open
            yield Finding(step, vna.identity)
            step = "settings"
            present = vna.read_sweep()
            yield Finding(step, f"{present.describe()}, {present.power_dbm:g} dBm")
            step = "sweep"
            with vna.short_sweep() as short:
                vna.acquire([Ratio.S11])
                yield Finding(step, short.describe())
                able = vna.capabilities()
                for ratio in ALL:
                    step = str(ratio)
                    measurable = ratio in (Ratio.S11, Ratio.S21) or (
                        able.has_switch_terms if ratio in REFERENCE_RATIOS else able.drives_port2
                    )
                    yield Finding(
                        step, _level(vna, ratio) if measurable else "not on this test set"
                    )
                step = "test set"
            yield Finding(step, able.description)
    except (InstrumentError, SettingError) as error:
        yield Finding(step, str(error), _advice(step, resource, error), error)


def _backend(way: Route, library: str) -> str:
    if way.kind == "replay":
        return "a replay of a recording: no analyzer is being tried"
    if way.kind != "VISA":
        return f"built in ({way.kind})"
    import pyvisa

    from vnacal_drivers.transports.visa import resource_manager

    loaded = resource_manager(library).visalib.library_path
    return f"pyvisa {pyvisa.__version__} with {'pyvisa-py' if loaded == 'py' else loaded}"


def _level(vna: Analyzer, ratio: Ratio) -> str:
    sizes = abs(vna.acquire([ratio]).ratios[ratio])
    low, high = 20 * np.log10(np.maximum([sizes.min(), sizes.max()], 1e-10))
    return f"{low:.0f} to {high:.0f} dB, uncorrected"


def _advice(step: str, resource: str, error: Exception) -> str:
    if isinstance(error, ReplayError):
        return "Check that this run of the file was recorded by doctor, with the same flags."
    if step == "resource" and is_replay(resource):
        return "After 'replay:', give the name of a file that --log or the self-test wrote."
    if isinstance(error, SettingError) and step == "identity":
        return "Check --ports, or ports in config.yaml."
    if isinstance(error, SettingError):
        return (
            _ADVICE["resource"]
            if step in ("resource", "address")
            else ("Change that setting at the analyzer's panel, or the limit in config.yaml.")
        )
    if step == "address":
        name = resource.strip().upper()
        return _CARD if name.startswith("GPIB") else _SERIAL if "ASRL" in name else _NETWORK
    return _ADVICE.get(step, _ADVICE["sweep"])
