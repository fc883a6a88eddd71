"""Says where a kit, or a standard of it, is used outside its rated band."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from vnacal.engine.numerics.arrays import Mask, Real
from vnacal.engine.numerics.bands import Band, bands, describe_bands
from vnacal.engine.numerics.grids import between
from vnacal.findings import Finding
from vnacal.kits.kit import Kit
from vnacal.units import format_quantity


def outside_rating(
    kit: Kit,
    names: Iterable[str],
    f: Real,
    sharing: Collection[str] = (),
    counted: Mapping[str, Mask] | None = None,
) -> list[Finding]:
    """Of standards used at `f`. Those in `sharing`, as TRL's lines, divide the band.

    `counted` says where a standard is used, if not everywhere.
    """
    groups: dict[tuple[Band, bytes], list[str]] = {}
    everywhere, counted = np.ones(len(f), dtype=bool), counted or {}
    for name in dict.fromkeys(names):
        if name not in sharing and (band := kit.rated_band_hz(name)):
            groups.setdefault((band, counted.get(name, everywhere).tobytes()), []).append(name)
    rated = [(tuple(x), [band], counted.get(x[0], everywhere)) for (band, _), x in groups.items()]
    if whole := kit.rated_band_hz():
        rated.insert(0, ((), [whole], everywhere))
    shared = [band for name in sharing if (band := kit.rated_band_hz(name))]
    if shared and len(shared) == len(sharing):
        rated.append((tuple(sharing), shared, everywhere))
    findings = []
    for standards, spans, used in rated:
        outside = used & ~np.any([between(f, *span) for span in spans], axis=0)
        if outside.any():
            words = (
                f"{_subject(standards)} rated for {' and '.join(map(describe_rating, spans))}, but "
                f"used at {describe_bands(bands(f, outside))}, where the definitions may not hold"
            )
            band_hz = float(f[outside].min()), float(f[outside].max())
            findings.append(Finding("outside-rated-band", words, standards, band_hz=band_hz))
    return findings


def describe_rating(band: Band) -> str:
    return " to ".join(format_quantity(edge, "Hz", digits=6, trim=True) for edge in band)


def _subject(names: Collection[str]) -> str:
    if not names:
        return "the kit is"
    return ", ".join(f"'{name}'" for name in names) + (" is" if len(names) == 1 else " are")
