"""A solved calibration: its error terms, and all that is needed to solve it again."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np
import skrf

from vnacal.engine.arrays import Complex, Real
from vnacal.engine.problem import Options, Reading
from vnacal.engine.terms import ErrorTerms
from vnacal.kits.kit import Kit


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    method: str
    kit: Kit
    f: Real  # Hz
    terms: ErrorTerms
    reference_impedance: str
    readings: Mapping[str, Reading]  # raw, by connection name
    switch_terms: tuple[Complex, Complex] | None
    options: Options
    figures: Mapping[str, Any]
    traces: Mapping[str, np.ndarray[Any, Any]]
    warnings: list[str]
    created: datetime  # UTC
    # Empty when solved from files; else "identity", "resource", "simulated" and "sweep".
    analyzer: Mapping[str, Any] = field(default_factory=dict)
    verifications: tuple[Mapping[str, Any], ...] = ()
