"""A calibration's figures and traces, by the names that scripts and files know them by.

Each method gives only some, and a file of an earlier release may lack any.
"""

from typing import Any, NotRequired, TypedDict, cast

from numpy.typing import NDArray

from vnacal.engine.numerics.arrays import Complex, Mask, Real


class OnePortEntry(TypedDict):
    """How one standard fits a port that has more than three."""

    name: str
    port: int
    bands_hz: list[list[float]]  # where it counts
    residual_rms: float | None  # None if there is no standard to spare
    residual_max: float | None
    element_reflection: NotRequired[float]  # of a sliding load
    centre_error: NotRequired[float]


class Figures(TypedDict, total=False):
    """JSON values, with their units in their names."""

    thru_delay_s: float
    # LRRM
    load_inductance_h: float
    load_inductance_error_h: float | None  # None unless it was extracted
    load_capacitance_f: float
    load_model: str
    load_model_reason: str | None  # why `auto` took it
    load_reflection_error: float | None  # None unless more than the inductance was fitted
    match_port: int
    bridged_bands_hz: list[list[float]]
    well_conditioned_share: float
    residual_rms: float
    open_conductance_before_s: float
    open_conductance_after_s: float
    known_reflect: str
    known_reflect_disagreement: float
    reflect_offset_s: float
    other_reflect_offset_s: float
    # TRL
    lines: list[str]
    unreliable_bands_hz: list[list[float]]
    eps_eff: float
    line_z0_ohm: float
    line_z0_error_ohm: float
    line_capacitance_f_per_m: float
    line_capacitance_error_f_per_m: float | None
    # Known one-port standards
    port: int
    load_match_max: float
    one_port_standards: list[OnePortEntry]
    one_ports_disagree: bool
    # What `calibration` adds
    swap_excluded: bool
    unused: list[dict[str, Any]]
    switch_terms: dict[str, Any]
    switch_corrected: str  # who says that the readings are: "user" or "headers"
    standards_headers: list[dict[str, Any]]


class Traces(TypedDict, total=False):
    """One value for each frequency. `by_name` also has those that are named after a standard."""

    conditioning: Real
    residual: Real
    line: Complex  # the thru's S21
    open: Complex
    short: Complex
    # LRRM
    bridged: Mask
    load: Complex
    load_measured: Complex
    load_inductance_h: Real
    open_conductance_before_s: Real
    open_conductance_after_s: Real
    known_reflect_disagreement: Real
    line_reflection: Complex
    # TRL
    gamma_per_m: Complex
    eps_eff: Complex
    line_z0_ohm: Complex
    # What `calibration` adds
    forward_switch_term_error: Real
    reverse_switch_term_error: Real


def by_name(traces: Traces) -> dict[str, NDArray[Any]]:
    """The same dictionary, for going through it and for a name that is made at run time."""
    return cast(dict[str, NDArray[Any]], traces)
