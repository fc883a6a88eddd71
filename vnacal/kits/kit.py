"""A calibration kit: its standards by name, with all their data."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vnacal.engine.problem import Kind, Standard
from vnacal.engine.uncertainty.intervals import covariance_fault
from vnacal.errors import InputError
from vnacal.findings import Finding
from vnacal.kits import physics
from vnacal.kits.building import Table, Tables, build, doubts, named_file
from vnacal.kits.entries import KitFile
from vnacal.kits.fields import Limits, unknown, validated
from vnacal.kits.standards import Definition, Line
from vnacal.kits.variations import KitUncertainties

if TYPE_CHECKING:
    import skrf


class Kit:
    """A calibration kit: the definitions of its standards, by name.

    Get one from `load_kit`. The standards are defined at the probe tips or the connectors'
    reference plane. A method that is given a name that the kit lacks raises `InputError`.

    Attributes:
        name: The kit's name.
        source: Where its values come from, in words.
        probe: The probe that its values are for, in words; empty if it names none.
        z0: The reference impedance, in ohms.
        standards: The definition of each standard, by name. `network` gives its S-parameters.
        uncertainties: The uncertainties that the kit states, which `Calibration.uncertainty` uses.
    """

    def __init__(
        self, file: KitFile, tables: Tables, covariances: Mapping[str, NDArray[Any]] | None = None
    ) -> None:
        self._file = file
        self._tables = {name: _frozen(table) for name, table in tables.items()}
        self.name: str = file.name or "unnamed"
        self.source: str = file.source
        self.probe: str = file.probe
        self.z0: float = file.z0
        self.standards: Mapping[str, Definition] = {
            name: build(name, entry, file.z0, self._tables)
            for name, entry in file.standards.items()
        }
        self.uncertainties = KitUncertainties(file, self.standards, covariances or {})

    def __repr__(self) -> str:
        return f"<Kit {self.name!r}: {', '.join(self.standards)}>"

    @property
    def kinds(self) -> dict[str, Kind]:
        """The kind of each standard, by name: "open", "short", "load" or "line"."""
        return {name: standard.kind for name, standard in self.standards.items()}

    @property
    def ports(self) -> dict[str, int]:
        """The standards that fit one port only, each with that port."""
        entries = self._file.standards.items()
        return {name: each.port for name, each in entries if each.type != "line" and each.port}

    @property
    def sliding(self) -> dict[str, int]:
        """The sliding loads, each with its number of positions."""
        entries = self._file.standards.items()
        return {name: x.sliding for name, x in entries if x.type == "load" and x.sliding}

    @property
    def cutoff_hz(self) -> float:
        """The highest cutoff frequency of the kit's waveguides, in Hz; zero if it has none."""
        lines = (getattr(each, "offset", each) for each in self.standards.values())
        return max((line.cutoff_hz for line in lines if isinstance(line, Line)), default=0.0)

    @property
    def pitches(self) -> dict[str, list[str]]:
        """The pitches that the kit has coefficients for, by probe, as `load_kit` takes them."""
        return {probe: list(table) for probe, table in self._file.probes.items()}

    def rated_band_hz(self, name: str | None = None) -> tuple[float, float] | None:
        """Returns the rated (low, high) band in Hz of the standard `name`, or else of the kit.

        It is None if the kit file states no `band` there.
        """
        return (self._file if name is None else self._file.standards[self._known(name)]).band

    @property
    def caveats(self) -> list[str]:
        """The unconfirmed and estimated values, to show to the operator."""
        return self.caveats_of(self.standards)

    def caveats_of(self, names: Iterable[str]) -> list[str]:
        """Returns the `caveats` of the standards in `names` alone."""
        return [finding.text for finding in self.findings_of(names)]

    def findings_of(self, names: Iterable[str]) -> list[Finding]:
        """Returns the same as `caveats_of`, each with its code and standards."""
        sharing: dict[Finding, list[str]] = {}
        for name in dict.fromkeys(names):
            for doubt in doubts(self._known(name), self._file, self._tables):
                sharing.setdefault(doubt, []).append(name)
        return [
            replace(doubt, words=f"{', '.join(names)}: {doubt.words}", standards=tuple(names))
            for doubt, names in sharing.items()
        ]

    @property
    def band_hz(self) -> tuple[float, float]:
        """The (low, high) frequencies in Hz that all the kit's data covers; high may be infinite.

        A waveguide kit starts at its rated band, or without one just above its cutoff.
        """
        grids = [f for f, _ in self._tables.values()]
        low = max((float(f[0]) for f in grids), default=0.0)
        if self.cutoff_hz:
            low = max(low, 1.001 * self.cutoff_hz, (self._file.band or (0, 0))[0])
        return low, min((float(f[-1]) for f in grids), default=np.inf)

    def prompt(self, name: str) -> str | None:
        """Returns the kit's instruction for connecting the standard `name`, or None."""
        return self._file.standards[self._known(name)].prompt

    def limits(self, name: str | None, *, default: Limits | None = None) -> Limits | None:
        """Returns the kit's verification limits, or None if it sets none.

        Args:
            name: A standard, whose own limits come before the kit's; or None for any device.
            default: The limits to take where the kit sets only one of the two.

        Returns:
            The largest linear errors that pass, as `reflection` and `transmission`.
        """
        own = None if name is None else self._file.standards[self._known(name)].verify
        given = [limits for limits in (self._file.verify, own) if limits is not None]
        if not given:
            return None
        update = {key: getattr(limits, key) for limits in given for key in limits.model_fields_set}
        return (default or Limits()).model_copy(update=update)

    def evaluate(self, name: str, f: ArrayLike) -> Standard:
        """Returns a standard in the form that the solvers take; a script usually wants `network`.

        The arguments and errors are those of `network`. The result's `s` has the shape (N,) for a
        one-port and (N, 2, 2) for a line.
        """
        definition = self.standards[self._known(name)]
        hz = _hertz(f)
        if hz.ndim != 1 or not hz.size or not (hz.min() >= 0 and np.isfinite(hz.max())):
            raise InputError("the frequencies must be a list of finite numbers, none negative")
        with np.errstate(all="ignore"):
            standard = physics.evaluate(name, definition, hz, self.z0)
        if not (np.isfinite(standard.s).all() and np.isfinite(standard.resistance_ohm)):
            raise InputError(
                f"standard '{name}' of kit '{self.name}' is not finite in this band; check its "
                "values and their units"
            )
        return replace(standard, band_hz=self.rated_band_hz(name), sliding=name in self.sliding)

    def network(self, name: str, f: ArrayLike) -> "skrf.Network":
        """Gives a standard's S-parameters as the kit defines them.

        Args:
            name: The standard's name in the kit.
            f: The frequencies in Hz, or a `skrf.Frequency`.

        Returns:
            A one-port `skrf.Network`, or a two-port for a line, referred to `z0`.

        Raises:
            InputError: The kit has no such standard, or does not define it at those frequencies.
        """
        import skrf

        s = self.evaluate(name, f).s
        frequency = skrf.Frequency.from_f(_hertz(f), unit="Hz")
        s = s.reshape(-1, 1, 1) if s.ndim == 1 else s
        return skrf.Network(frequency=frequency, s=s, z0=self.z0, name=name)

    @property
    def fingerprint(self) -> str:
        """A hash of what the standards are. Wording, spelling and file names do not alter it."""
        record, arrays = self.to_record()
        digest = hashlib.sha256(repr(self.z0).encode())
        for number, (name, entry) in sorted(
            enumerate(record["standards"].items()), key=lambda item: item[1][0]
        ):
            digest.update(json.dumps([name, _electrical(entry)], sort_keys=True).encode())
            if name in self._tables:
                for key in _array_names(number):
                    digest.update(arrays[key].tobytes())
        return digest.hexdigest()[:16]

    def to_record(self) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
        """Returns the kit for storing: a kit file's content in SI units, and its data arrays."""
        record = self._file.model_dump(mode="json", exclude_unset=True)
        arrays: dict[str, NDArray[Any]] = {}
        for number, name in enumerate(self.standards):
            if name in self._tables:
                arrays.update(zip(_array_names(number), self._tables[name], strict=True))
            if name in self.uncertainties.covariances:
                arrays[f"table{number}_covariance"] = self.uncertainties.covariances[name]
        return {**record, "format": self._file.format, "order": list(self.standards)}, arrays

    @classmethod
    def from_record(cls, record: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> "Kit":
        """Rebuilds a kit from the two results of `to_record`. Raises `InputError` if damaged."""
        if not isinstance(record, Mapping):
            raise InputError("the stored kit is damaged")
        content = {key: value for key, value in record.items() if key != "order"}
        file = validated(KitFile, content, "the stored kit")
        # JSON does not promise to keep the order of a mapping, and the arrays are numbered by it.
        order = record.get("order")
        if not isinstance(order, list) or sorted(map(str, order)) != sorted(file.standards):
            raise InputError("the stored kit is damaged: its list of standards is wrong")
        file = file.model_copy(update={"standards": {n: file.standards[str(n)] for n in order}})
        tables, covariances = {}, {}
        for number, (name, entry) in enumerate(file.standards.items()):
            if named := named_file(entry):
                keys = named[0]
                two_port = keys[-1] == "data" and (entry.type == "line" or keys[0] == "offset")
                tables[name] = _stored_table(name, arrays, number, (2, 2) if two_port else ())
                if (covariance := arrays.get(f"table{number}_covariance")) is not None:
                    covariances[name] = _stored_covariance(name, tables[name], covariance)
        return cls(file, tables, covariances)

    def _known(self, name: str) -> str:
        if name not in self.standards:
            raise InputError(f"kit '{self.name}': {unknown('standard', name, self.standards)}")
        return name


def _hertz(f: ArrayLike) -> NDArray[np.float64]:
    """Of numbers, or of a skrf.Frequency."""
    return np.atleast_1d(np.asarray(getattr(f, "f", f), dtype=float))


def _array_names(number: int) -> tuple[str, str]:
    return f"table{number}_f", f"table{number}_values"


def _frozen(table: Table) -> Table:
    f, values = np.array(table[0], dtype=float), np.array(table[1], dtype=complex)
    f.flags.writeable = values.flags.writeable = False
    return f, values


def _stored_table(
    name: str, arrays: Mapping[str, NDArray[Any]], number: int, shape: tuple[int, ...]
) -> Table:
    f, values = (np.asarray(arrays.get(key, ())) for key in _array_names(number))
    if not (
        (f.dtype.kind, values.dtype.kind, f.ndim) == ("f", "c", 1)
        and values.shape == (len(f), *shape)
        and np.isfinite(f).all()
        and np.isfinite(values).all()
        and (np.diff(f) >= 0).all()
        and (f > 0).any()
    ):
        raise InputError(f"the stored kit is damaged: the data of standard '{name}' is unusable")
    return f, values


def _stored_covariance(name: str, table: Table, covariance: NDArray[Any]) -> NDArray[Any]:
    f, values = table
    count = 2 * values[0].size
    if (
        (covariance.dtype.kind, covariance.shape) != ("f", (len(f), count, count))
        or not np.isfinite(covariance).all()
        or covariance_fault(f, covariance)
    ):
        raise InputError(f"the stored kit is damaged: the covariance of '{name}' is unusable")
    return covariance


def _electrical(entry: Mapping[str, Any]) -> dict[str, Any]:
    """A recorded entry without its words, and with its files' names blanked."""
    return {
        key: _electrical(value) if key == "offset" else key in ("data", "propagation") or value
        for key, value in entry.items()
        if key not in ("prompt", "band", "verify", "unconfirmed", "estimated", "uncertainty")
    }
