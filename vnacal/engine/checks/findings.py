"""What a check has found, and the tests of a majority that the checks share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from vnacal.engine.numerics.arrays import Mask
from vnacal.errors import CheckError

MANY = 20  # points before a statistical test can tell a mistake from a strange bench


@dataclass(frozen=True)
class Finding:
    standards: tuple[str, ...]  # the connections in doubt, the likeliest first
    text: str
    stops: bool = True  # if not, it is a warning
    all_wrong: bool = False  # every one of `standards` must be measured again
    if_from_files: str = ""  # the text instead, where a wrong file is the likeliest cause

    @classmethod
    def of(cls, standards: Sequence[str], seen: str, cause: str, remedy: str, **how: Any) -> Self:
        return cls(tuple(standards), f"{seen}. {cause}. {remedy}", **how)

    @classmethod
    def of_reading(cls, standards: Sequence[str], seen: str, cause: str, remedy: str = "") -> Self:
        """The reading of the first of `standards` does not look like that standard."""
        name = standards[0]
        at_bench = remedy or f"Connect '{name}' with care and measure it again"
        again = remedy or f"Measure '{name}' again"
        return cls.of(
            standards,
            seen,
            cause,
            at_bench,
            if_from_files=f"{seen}. Files may have been exchanged, or one given twice, so first "
            "check which file each standard has (--raw). If those are right, the fault was at the "
            f"bench. {cause}. {again}",
        )

    def about_files(self) -> Self:
        return replace(self, text=self.if_from_files or self.text)

    def repeats(self, text: str) -> bool:
        """Whether `text` says the same. Its figures may change as more is measured.

        Saved progress holds the text of each stop that the operator overruled. If a stop is
        reworded, an unfinished calibration asks about it again.
        """
        return re.sub(r"\d+", "", self.text) == re.sub(r"\d+", "", text)


class Implausible(CheckError):
    def __init__(self, findings: Sequence[Finding]) -> None:
        super().__init__(*(finding.text for finding in findings))
        self.findings: Any = tuple(findings)


def mostly(holds: Mask, share: float, at_least: int = 1) -> bool:
    return len(holds) >= at_least and bool(np.count_nonzero(holds) >= share * len(holds))


def small(ratio: NDArray[Any], limit: float, share: float) -> bool:
    """With a handful of points there is no majority to trust, so the limit tightens."""
    return mostly(ratio < (limit if len(ratio) >= 5 else limit / 20), share)


def typical(values: NDArray[Any]) -> Any:
    """The median along the last axis, with NaN as the largest. numpy's own is far slower."""
    return np.sort(values)[..., values.shape[-1] // 2]
