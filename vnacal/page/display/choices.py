"""What the operator has chosen to see. A calibration that cannot show it does not change it."""

from dataclasses import dataclass, field

import skrf

from vnacal.devices.deembedding import Deembedding
from vnacal.page.display.markers import Markers
from vnacal.setups.limit_lines import Limit
from vnacal.setups.sections import DeembedSection
from vnacal.views.traces import Parameters


@dataclass(frozen=True, eq=False)
class Memory:
    network: skrf.Network
    parameters: Parameters
    calibration_id: str
    about: str  # which sweep it is


@dataclass
class DisplayChoices:
    layout: str = "overview"
    trace_key: str = "S21 db"  # of the trace that the markers search and list
    raw: bool = False
    band: bool = False
    figures_at_hz: float | None = None  # else at the selected marker
    reference: str = ""
    reference_as: str = ""
    memory: Memory | None = None
    markers: Markers = field(default_factory=Markers)
    limits: list[Limit] = field(default_factory=list)


@dataclass
class RemovalChoice:
    fields: dict[str, str] = field(
        default_factory=lambda: dict.fromkeys(DeembedSection.file_keys(), "")
    )
    is_on: bool = False
    read: Deembedding | None = None  # kept, since a file of the same name may be saved later
