"""The mathematics of a de-embedding, from the outside inward. It judges nothing."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import skrf

from vnacal.devices.lines import Move
from vnacal.devices.pads import Remove
from vnacal.engine.numerics.arrays import Complex
from vnacal.errors import InputError
from vnacal.files.impedance import ReferenceImpedance, converted, in_reference


@dataclass(frozen=True)
class Remover:
    """For measurements on one grid."""

    reference: ReferenceImpedance  # of the inverses, and in which the pads are removed
    inverses: Mapping[str, skrf.Network]  # of the "left" and the "right" fixture
    move: Move
    pads: Remove | None = None

    def __call__(self, measured: skrf.Network) -> Complex:
        return self.moved(self.without_pads(self.without_fixtures(measured)), measured)

    def without_fixtures(self, measured: skrf.Network) -> skrf.Network:
        return _finite(self._between_inverses, in_reference(measured, self.reference))

    def without_pads(self, padded: skrf.Network) -> skrf.Network:
        return _finite(self.pads, padded) if self.pads else padded

    def moved(self, bare: skrf.Network, measured: skrf.Network) -> Complex:
        """S at the final planes, referred as `measured` is."""
        theirs = ReferenceImpedance.of(measured)
        return self.move.apply(bare.f, converted(bare.s, self.reference, theirs), theirs)

    def _between_inverses(self, network: skrf.Network) -> skrf.Network:
        if "left" in self.inverses:
            network = self.inverses["left"] ** network
        if "right" not in self.inverses:
            return network
        right = self.inverses["right"]
        return right.flipped() ** network if network.nports == 1 else network**right


def _finite(remove: Remove, network: skrf.Network) -> skrf.Network:
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        result = remove(network)
        if np.isfinite(result.s).all():
            return result
    raise InputError(
        "de-embedding gives no finite result: the measurement may be one of the dummies,"
        " or the method may not suit them"
    )
