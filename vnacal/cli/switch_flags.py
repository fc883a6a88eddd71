"""The flags that say where the switch terms come from."""

from pathlib import Path
from typing import Annotated, Any

from vnacal.cli import headings
from vnacal.cli.flags import valued
from vnacal.errors import InputError
from vnacal.files.text import expanded

FilesFlag = Annotated[
    list[Path] | None,
    valued(
        "--switch-terms",
        "FILE",
        "Read the switch terms from a two-port file (forward in S21, reverse in S12), "
        "or from an earlier calibration of this analyzer. For two one-port files, give "
        "it twice, forward first. Write `none` if the data is switch-corrected already.",
    ),
]
ReciprocalFlag = Annotated[
    list[Path] | None,
    valued(
        "--reciprocal",
        "FILE",
        "Find the switch terms from raw files of passive two-ports. Repeat it for three "
        "or more different devices.",
        headings.STANDARDS,
    ),
]
GuidedFlag = Annotated[
    str | None,
    valued(
        "--switch-terms",
        "SOURCE",
        "For an analyzer with three samplers, take the switch terms from an earlier "
        "calibration file, such as a SOLT. Or write `reciprocal` to find them from "
        "three passive two-ports (reciprocal:N for more). Default: the analyzer "
        "measures them.",
        headings.STANDARDS,
    ),
]


def from_files(paths: list[Path] | None, devices: list[Path] | None = None) -> Any:
    """The argument `switch_terms` of `solve`."""
    import vnacal
    from vnacal.files.archive import is_archive

    if paths and devices:
        raise InputError(
            "--switch-terms and --reciprocal both give the switch terms. Leave one of them out"
        )
    if devices:
        return {str(path): vnacal.read_network(path) for path in devices}
    if not paths:
        return None
    if any(str(path).lower() == "none" for path in paths):
        if len(paths) > 1:
            raise InputError("--switch-terms none says that there are none, so give it only once")
        return "none"
    if len(paths) > 2:
        raise InputError(
            f"--switch-terms was given {len(paths)} times, but it takes one two-port, two "
            "one-ports or one calibration. For reciprocal devices, use --reciprocal"
        )
    if len(paths) == 2:
        return tuple(map(vnacal.read_network, paths))
    is_calibration = paths[0].suffix.lower() == ".cal" or is_archive(paths[0])
    return (vnacal.load_calibration if is_calibration else vnacal.read_network)(paths[0])


def guided(text: str | None) -> Any:
    """The argument `switch_terms` of `calibrate`."""
    if text is None or text.partition(":")[0] == "reciprocal":
        return text
    return from_files([expanded(text)])
