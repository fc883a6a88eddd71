"""Writes the content of a file in another format."""

from pathlib import Path

from vnacal.calibration.export import convert_calibration, format_terms
from vnacal.files import citi, earlier
from vnacal.files.archive import is_archive
from vnacal.files.citi import Package
from vnacal.files.destinations import protect_inputs
from vnacal.files.networks import as_blocks, read_content, write_blocks, write_networks


def convert(
    source: Path,
    out: Path,
    *,
    package: int | None = None,
    array: str | None = None,
    overwrite: bool = False,
    tell: earlier.Tell = earlier.log,
) -> list[Path]:
    """Writes networks, a cal set or calibration in the format of `out`. Returns what it wrote."""
    protect_inputs([source], [out])
    if is_archive(source):
        return convert_calibration(source, out, overwrite, tell)
    content = read_content(source, package=package)
    if isinstance(content, Package) and citi.is_cal_set(content):
        f = citi.frequencies(content, source)
        columns = {f"e{name[2:-1]}": values for name, values in content.arrays.items()}
        blocks = format_terms(f, columns, content, out, "a cal set is written as .cti or .csv")
        write_blocks(out, blocks, overwrite=overwrite, tell=tell)
    else:
        networks = as_blocks(content, source)
        if array is not None:
            networks.array_name(array)  # a slip is refused even where every array is written
        write_networks(networks, out, array=array, overwrite=overwrite, tell=tell)
    return [out]
