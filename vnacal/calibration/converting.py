"""Gives data another reference impedance, and writes the content of a file in another format."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import skrf

from vnacal.calibration.export import convert_calibration, format_terms
from vnacal.calibration.uncertainty import writing
from vnacal.calibration.uncertainty.result import Uncertainty, in_other_reference, read_uncertainty
from vnacal.errors import InputError
from vnacal.files import citi, earlier
from vnacal.files.archive import is_archive
from vnacal.files.blocks import Blocks
from vnacal.files.citi import Package
from vnacal.files.destinations import protect_inputs
from vnacal.files.impedance import ReferenceImpedance
from vnacal.files.networks import (
    as_blocks,
    holds_blocks,
    read_content,
    write_blocks,
    write_networks,
)
from vnacal.files.renormalising import renormalised, renormalised_blocks
from vnacal.files.sdatcv import is_sdatcv_name
from vnacal.findings import option

Data: TypeAlias = skrf.Network | Blocks | Uncertainty


def renormalise(data: Data, z0: float | Sequence[float]) -> Any:
    """Refers corrected data to another reference impedance. The device stays the same.

    Args:
        data: A network, the blocks from `read_networks`, or an `Uncertainty`.
        z0: The new impedance in ohms, real and positive: one for every port, or one for each.

    Returns:
        New data of the same kind, with a comment that says what was done.

    Raises:
        InputError: `z0` does not fit, the data is raw or was measured forward only, or its
            impedance is only a label, as in waveguide.
    """
    if isinstance(data, Uncertainty):
        network = renormalised(data.network, z0)
        return replace(in_other_reference(data, ReferenceImpedance.of(network)), network=network)
    if isinstance(data, Blocks):
        return renormalised_blocks(data, z0)
    return renormalised(data, z0)


def convert(
    source: Path,
    out: Path,
    *,
    package: int | None = None,
    array: str | None = None,
    z0: Sequence[float] | None = None,
    delay_s: float | None = None,
    overwrite: bool = False,
    tell: earlier.Tell = earlier.log,
) -> list[Path]:
    """Writes networks, a cal set or calibration in the format of `out`. Returns what it wrote."""
    protect_inputs([source], [out])
    if delay_s is not None and not (is_archive(source) and out.suffix.lower() == ".s2p"):
        raise InputError(
            f"{option('delay_s')} only settles the sign of a calibration's error boxes, which are "
            "written as .s2p. To remove a delay from a measurement, use vnacal deembed"
        )
    if is_archive(source):
        _refuse_z0(z0, source)
        return convert_calibration(source, out, delay_s, overwrite, tell)
    holds_uncertainty = out.suffix.lower() in writing.EXTENSIONS
    if is_sdatcv_name(source) and holds_uncertainty and package is None and array is None:
        result = read_uncertainty(source)
        result = result if z0 is None else renormalise(result, z0)
        result.save(out, overwrite=overwrite, tell=tell)
        return [out]
    content = read_content(source, package=package)
    if isinstance(content, Package) and citi.is_cal_set(content):
        _refuse_z0(z0, source)
        f = citi.frequencies(content, source)
        columns = {f"e{name[2:-1]}": values for name, values in content.arrays.items()}
        blocks = format_terms(f, columns, content, out, "a cal set is written as .cti or .csv")
        write_blocks(out, blocks, overwrite=overwrite, tell=tell)
    else:
        networks = as_blocks(content, source)
        if array is not None:
            networks.array_name(array)  # a slip is refused even where every array is written
        if z0 is not None:
            networks = renormalise(networks, z0)
        write_networks(networks, out, array=array, overwrite=overwrite, tell=tell)
        if holds_blocks(out) and any(block.one_z0() is None for block in networks.blocks):
            tell(
                f"{out} states its reference impedances in PortZ columns, which scikit-rf ignores:"
                " it takes 50 ohm. It reads them from a CITIfile (.cti)."
            )
    return [out]


def _refuse_z0(z0: Sequence[float] | None, source: Path) -> None:
    if z0 is not None:
        raise InputError(
            f"{source} holds error terms, and {option('z0')} is for measurements. Renormalise the "
            "corrected files, or solve again with a kit of that impedance"
        )
