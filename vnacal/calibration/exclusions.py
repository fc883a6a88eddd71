"""Which faults of a calibration a passed verification excludes, in figures and in words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from vnacal.units import format_quantity

SWAP = "swap"

# What a fault is called, the words before its size, and that size's unit.
_WORDS = {
    SWAP: ("a swapped open and short", "", ""),
    "load_resistance": ("a wrong load resistance", "a load resistance off by", "ohm"),
    "load_reactance": ("a wrong load reactance", "a load inductance off by", "H"),
    "delay": ("a wrong thru or offset delay", "a thru or offset delay off by", "s"),
    "transmission_sign": ("a transmission phase off by 180 degrees", "", ""),
    "ports": ("exchanged ports", "", ""),
    "switch_terms": ("exchanged switch terms", "", ""),
}
# Either port may have these alone, so each port's reflection must show them.
_OF_A_PORT = (SWAP, "load_resistance", "load_reactance")


@dataclass(frozen=True)
class Sensitivity:
    """How plainly a device would have shown one fault."""

    fault: str
    # By S-parameter: how far the fault moves it, over what it may move unseen. Above 1, it shows.
    ratios: Mapping[str, float]
    size: float | None = None  # of the fault that was tried, in SI units; None if it has but one

    def ratio(self, ports: Iterable[int]) -> float:
        if self.fault in _OF_A_PORT:
            return min(self.ratios.get(f"S{port}{port}", 0.0) for port in ports)
        return max(self.ratios.values(), default=0.0)

    def shows(self, ports: Iterable[int]) -> bool:
        return self.ratio(ports) > 1

    def port_left(self, ports: tuple[int, ...]) -> int | None:
        """The port on which the fault would not have shown, if it would have on the other."""
        left = [port for port in ports if not self.shows((port,))]
        return left[0] if 0 < len(left) < len(ports) else None

    def least_shown(self, ports: Iterable[int]) -> float | None:
        """About the smallest such fault that shows; None if the size tried does not."""
        ratio = self.ratio(ports)
        return self.size / ratio if self.size and ratio > 1 else None

    def words(self, ports: tuple[int, ...]) -> str:
        name, lead, unit = _WORDS[self.fault]
        if port := self.port_left(ports):
            return f"{name} on port {port}"
        least = self.least_shown(ports)
        return f"{lead} about {format_quantity(least, unit, digits=2)} or more" if least else name

    def to_record(self) -> dict[str, Any]:
        return {"fault": self.fault, "ratios": dict(self.ratios), "size": self.size}

    @classmethod
    def from_records(cls, records: Iterable[Mapping[str, Any]]) -> tuple["Sensitivity", ...]:
        """Faults that only a later vnacal knows are passed over."""
        return tuple(
            cls(
                each["fault"],
                {name: float(ratio) for name, ratio in dict(each["ratios"]).items()},
                None if each["size"] is None else float(each["size"]),
            )
            for each in records
            if each["fault"] in _WORDS
        )


def combined(sensitivities: Iterable[Sensitivity]) -> list[Sensitivity]:
    """What several devices show together: for each fault, the best of each S-parameter."""
    best: dict[str, Sensitivity] = {}
    for each in sensitivities:
        before = best.get(each.fault, each).ratios
        ratios = {name: max(ratio, before.get(name, 0.0)) for name, ratio in each.ratios.items()}
        best[each.fault] = Sensitivity(each.fault, {**before, **ratios}, each.size)
    return list(best.values())


def listed(sensitivities: Iterable[Sensitivity], ports: tuple[int, ...]) -> str:
    return "; ".join(each.words(ports) for each in sensitivities)
