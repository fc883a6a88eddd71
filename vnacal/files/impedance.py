"""What a network's S-parameters are referred to, and how to refer them to something else.

An impedance may differ by port and by frequency. Where it is complex, the definition of the waves
matters too (Marks and Williams, "A general waveguide circuit theory", 1992; Kurokawa, "Power waves
and the scattering matrix", 1965). It may also be a mere label, from which nothing can be converted.
"""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import skrf
from numpy.typing import ArrayLike

from vnacal.engine.numerics.arrays import Complex, Real
from vnacal.errors import InputError
from vnacal.files.record import Z0Label, is_forward_only, record_of
from vnacal.files.tables import make_network
from vnacal.findings import Finding, option

# CSV has no record, so a column of ones under one of these headings stands for its label.
LABEL_COLUMNS: dict[Z0Label, str] = {"waveguide": "z0_labels_waveguide", "line": "z0_labels_line"}
RENORMALISE = (
    f"renormalise it with {option('z0', 50)} in vnacal convert (in Python, vnacal.renormalise)"
)

_WAVES = {"power": "power waves", "pseudo": "pseudo-waves", "traveling": "travelling waves"}
_REMEDIES = {
    "waveguide": "A waveguide has no single impedance in ohms. Use the data as it is, with other "
    "data for the guide's own wave, such as that of a simulator's ports before renormalising",
    "line": "Give the lines' z0 in the kit, or solve the calibration again with "
    f"{option('line_impedance')}, and correct the raw data again",
    "1 ohm": "Correct raw data first, and give waveguide files the same label",
}


@dataclass(frozen=True, eq=False)
class ReferenceImpedance:
    z0: complex | Complex  # as stated: one value, one for each port, or (points, ports)
    waves: str = "power"  # by scikit-rf's names for `s_def`
    own: Z0Label | None = None  # whose own impedance the data is really referred to
    renormalised: bool = False  # vnacal converted the data to z0, which is therefore no label

    @classmethod
    def of(cls, network: skrf.Network) -> Self:
        record = record_of(network.comments)
        return cls(network.z0, network.s_def, record.z0_label, record.renormalised)

    @property
    def label(self) -> Z0Label | Literal["1 ohm"] | None:
        """What z0 only stands for, if it is no true impedance."""
        if self.own is None and not self.renormalised and np.all(self.z0 == 1):
            return "1 ohm"
        return self.own

    @property
    def is_complex(self) -> bool:
        return bool(np.ravel(self.z0).imag.any())

    @property
    def by_port(self) -> list[complex] | None:
        """None if it changes with frequency."""
        z0 = np.atleast_2d(self.z0)
        return z0[0].tolist() if np.all(z0 == z0[0]) else None

    def __str__(self) -> str:
        if self.by_port is None:
            real = np.ravel(self.z0).real
            ohms = f"{real.min():.4g} to {real.max():.4g} ohm by frequency"
        else:
            each = [f"{z if z.imag else z.real:g}" for z in self.by_port]
            ohms = f"{each[0] if len(set(each)) == 1 else ', '.join(each)} ohm"
        if self.own:
            return f"the {self.own}'s own impedance, labelled {ohms}"
        return f"{ohms}, complex, for {_WAVES[self.waves]}" if self.is_complex else ohms

    def summary(self) -> dict[str, Any]:
        by_port = self.by_port
        return {
            "z0_ohm": by_port and [z.real for z in by_port],
            "z0_imaginary_ohm": by_port and [z.imag for z in by_port],
            "waves": self.waves if self.is_complex else None,
            "label": self.own,
            "text": str(self),
        }

    def states_the_same(self, other: "ReferenceImpedance") -> bool:
        """Whether both have one and the same value everywhere."""
        first = np.ravel(self.z0)[0]
        return bool(np.all(self.z0 == first) and np.all(other.z0 == first))


def converted(s: Complex, old: ReferenceImpedance, new: ReferenceImpedance) -> Complex:
    """(N, P, P) S-parameters under another reference; NaN if the device has none there.

    Beside waveguide data, each stated impedance is taken for the guide's own.
    """
    if "waveguide" not in (old.own, new.own):
        return _converted(s, old.z0, old.waves, new.z0, new.waves)
    own = _converted(s, old.z0, old.waves, old.z0, "traveling")
    return _converted(own, new.z0, "traveling", new.z0, new.waves)


def converted_changes(
    s: Complex, changes: Complex, old: ReferenceImpedance, new: ReferenceImpedance
) -> Complex:
    """What (input, N, P, P) small changes of `s` become under another reference."""
    moved = np.array([converted(s + change, old, new) for change in changes])
    return np.asarray(moved.reshape(changes.shape) - converted(s, old, new))


def in_reference(network: skrf.Network, new: ReferenceImpedance) -> skrf.Network:
    """The same device, without its comments. Ask `conflicts` first."""
    s = converted(network.s, ReferenceImpedance.of(network), new)
    other = make_network(network.f, s, new.z0, [])
    other.s_def = new.waves
    return other


def referred_to(network: skrf.Network, z0: Any, s_def: str = "power") -> skrf.Network:
    return in_reference(network, ReferenceImpedance(z0, s_def))


def in_power_waves(s: Complex, z0: ArrayLike, waves: str) -> Complex:
    """For the formats that state a complex impedance and no definition, which are read so."""
    return _converted(s, z0, waves, z0, "power")


def comparable(network: skrf.Network, what: str, kit: ReferenceImpedance) -> Complex:
    """Its S-parameters under a kit's reference. Refuses what cannot be converted."""
    own = ReferenceImpedance.of(network)
    if not (np.isfinite(network.z0).all() and (network.z0.real > 0).all()):
        raise InputError(f"the reference impedance of {what} must have a positive real part")
    if found := conflicts(own, what, kit, "the kit"):
        raise InputError(*found)
    s = converted(network.s, own, kit)
    if is_forward_only(network) and not np.array_equal(s, network.s):
        raise InputError(
            f"{what} is not referred to {kit}, and was measured forward only; converting it needs "
            "all four S-parameters",
            code="forward-only",
        )
    if not np.isfinite(s).all():
        raise InputError(f"{what} has no finite S-parameters at {kit}")
    return s


def conflicts(
    first: ReferenceImpedance, first_name: str, second: ReferenceImpedance, second_name: str
) -> list[Finding]:
    """Why the data of one cannot be brought to the other's reference, if it cannot."""
    pairs = ((first, first_name, second, second_name), (second, second_name, first, first_name))
    for one, name, other, other_name in pairs:
        if one.label == "waveguide":
            unlike = other.renormalised
        elif one.label == "line":
            unlike = other.label != "waveguide" and not one.states_the_same(other)
        else:
            unlike = one.label == "1 ohm" and not one.states_the_same(other)
        if one.label and unlike:
            words = (
                f"{name} {_labelled(one)}, and {other_name} is referred to {other}. Converting "
                f"between them gives a wrong result. {_REMEDIES[one.label]}"
            )
            return [Finding("impedance-labels-differ", words)]
    return []


def assumptions(
    first: ReferenceImpedance, first_name: str, second: ReferenceImpedance, second_name: str
) -> list[Finding]:
    """A warning, if joining the two takes a line's unknown impedance for its label."""
    if {first.own, second.own} != {"line", None} or not first.states_the_same(second):
        return []
    if second.own:
        first, first_name, second, second_name = second, second_name, first, first_name
    words = (
        f"{first_name} {_labelled(first)}, and {second_name} is not. The result is right only if "
        f"the line has {second}. {_REMEDIES['line']}"
    )
    return [Finding("impedance-is-label", words)]


def refuse_label(reference: ReferenceImpedance, what: str) -> None:
    if reference.label:
        raise InputError(
            f"{what} {_labelled(reference)}, so it cannot be renormalised. "
            + _REMEDIES[reference.label],
            code="impedance-is-label",
            values={"label": reference.label},
        )


def label_column(network: skrf.Network) -> dict[str, Real]:
    label = record_of(network.comments).z0_label
    return {LABEL_COLUMNS[label]: np.ones(len(network.f))} if label else {}


def input_impedance(reflection: Complex, z0: Complex, waves: str) -> Complex:
    _, reflected = _wave_terms(z0, waves)
    return (reflected + z0 * reflection) / (1 - reflection)


def _labelled(reference: ReferenceImpedance) -> str:
    if reference.own:
        return f"is referred to {reference}"
    return "is labelled R 1 (1 ohm), as raw ratios and Keysight's waveguide data are"


def _wave_terms(z0: Complex, waves: str) -> tuple[Any, Complex]:
    """k and z, such that the waves are a = k (v + z0 i) / 2 and b = k (v - z i) / 2."""
    if waves == "power":
        return 1 / np.sqrt(z0.real), z0.conj()
    if waves == "pseudo":
        return np.sqrt(z0.real) / abs(z0), z0
    return 1 / np.sqrt(z0), z0


def _converted(
    s: Complex, old_z0: ArrayLike, old_waves: str, new_z0: ArrayLike, new_waves: str
) -> Complex:
    """Not by scikit-rf, which goes through the impedance matrix that a thru or an open lacks."""
    old, new = (np.broadcast_to(z0, s.shape[:2])[..., None] + 0j for z0 in (old_z0, new_z0))
    if np.array_equal(old, new) and (old_waves == new_waves or not old.imag.any()):
        return s.copy()
    identity = np.eye(s.shape[1])
    with np.errstate(all="ignore"):
        k, z = _wave_terms(old, old_waves)
        v, i = (z * identity + old * s) / (k * (old + z)), (identity - s) / (k * (old + z))
        k, z = _wave_terms(new, new_waves)
        try:
            return np.asarray((k * (v - z * i)) @ np.linalg.inv(k * (v + new * i)))
        except np.linalg.LinAlgError:
            return np.full_like(s, np.nan)
