"""What a check has found, and what is to come of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from vnacal.findings import Finding, option


@dataclass(frozen=True)
class CheckFinding(Finding):
    """Its `standards` are the names of connections, and the first is the one to measure again."""

    stops: bool = True  # if not, it is a warning
    all_wrong: bool = False  # every one of `standards` must be measured again
    if_from_files: str = ""  # the words instead, where a wrong file is the likeliest cause

    @classmethod
    def of(
        cls, code: str, standards: Sequence[str], seen: str, cause: str, remedy: str, **fields: Any
    ) -> Self:
        return cls(code, f"{seen}. {cause}. {remedy}", tuple(standards), **fields)

    @classmethod
    def of_reading(
        cls,
        code: str,
        standards: Sequence[str],
        seen: str,
        cause: str,
        remedy: str = "",
        **fields: Any,
    ) -> Self:
        """The reading of the first of `standards` does not look like that standard."""
        name = standards[0]
        seen = f"'{name}' {seen}"
        at_bench = remedy or f"Connect '{name}' with care and measure it again"
        again = remedy or f"Measure '{name}' again"
        from_files = (
            f"{seen}. Files may have been exchanged, or one given twice, so first check which "
            f"file each standard has ({option('raw')}). If those are right, the fault was at the "
            f"bench. {cause}. {again}"
        )
        return cls.of(code, standards, seen, cause, at_bench, if_from_files=from_files, **fields)
