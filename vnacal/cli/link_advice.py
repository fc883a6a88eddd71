"""What `vnacal doctor` says to try when a step of its check of the link fails."""

from vnacal_drivers.connecting.resources import is_replay
from vnacal_drivers.errors import ReplayError, SettingError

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


def advice(step: str, resource: str, error: Exception) -> str:
    if isinstance(error, ReplayError):
        return "Check that this run of the file was recorded by doctor, with the same flags."
    if step == "resource" and is_replay(resource):
        return "After 'replay:', give the name of a file that --log or the self-test wrote."
    if isinstance(error, SettingError):
        if step == "identity":
            return "Check --ports, or ports in config.yaml."
        if step in ("resource", "address"):
            return _ADVICE["resource"]
        return "Change that setting at the analyzer's panel, or the limit in config.yaml."
    if step == "address":
        name = resource.strip().upper()
        return _CARD if name.startswith("GPIB") else _SERIAL if "ASRL" in name else _NETWORK
    return _ADVICE.get(step, _ADVICE["sweep"])
