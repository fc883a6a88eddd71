"""Measures one site: lands until the contact is good, sweeps each bias point, keeps the files."""

import math
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from numbers import Real

import skrf

from vnacal.devices.deembedding import Deembedding
from vnacal.devices.tags import tag
from vnacal.engine.numerics.arrays import Complex
from vnacal.errors import CheckError, InputError
from vnacal.files.networks import read_network
from vnacal.measurement.measuring import Meter
from vnacal.wafer.contact import agree, doubt_about, in_the_air
from vnacal.wafer.evaluation import Figures, evaluated, pad_removal, spreads
from vnacal.wafer.folder import Folder
from vnacal.wafer.job import Job
from vnacal.wafer.probes import BiasPoint, Device, Probes
from vnacal.wafer.progress import Measured, Progress, Sweep
from vnacal_drivers.sites import DieSite

_Sweeps = Generator[tuple[dict[str, float | str], skrf.Network], None, None]


@dataclass(frozen=True)
class _Reading:
    file: str
    bias: dict[str, float | str]
    network: skrf.Network  # corrected, with its pads
    repeats: skrf.Network | None = None  # an earlier landing's, which agrees with it


class Sites:
    """Serves for as long as one calibration does."""

    def __init__(
        self, job: Job, probes: Probes, progress: Progress, meter: Meter, lifted: skrf.Network
    ) -> None:
        assert progress.calibrated
        self._plan, self._folder = job.plan, Folder(job.folder)
        self._probes, self._progress, self.meter = probes, progress, meter
        self._calibration = progress.calibrated.number
        self._lifted: Complex = lifted.s
        self._neighbours: dict[tuple[int, bool], Complex] = {}  # the last good one of each subsite
        self._removals: dict[str, tuple[dict[str, DieSite], Deembedding | None]] = {}

    def measure(self, device: Device) -> Measured:
        """The device, after any of its dummies that is not yet measured."""
        removal, doubts = self._pad_removal(device)
        site = DieSite(device.die, self._plan.subsites[device.subsite].number)
        readings, landings, doubt = self._land(site, device, device.subsite)
        sweeps, settings = [], self._plan.figures
        for reading in readings:
            network, figures, notes = reading.network, Figures(), list[str]()
            try:
                network, figures, notes = evaluated(network, removal, settings)
                if reading.repeats is not None and settings:
                    figures |= spreads(figures, evaluated(reading.repeats, removal, settings)[1])
            except (InputError, CheckError) as error:
                doubts = [*doubts, f"It could not be evaluated: {error}."]
            self._folder.keep_corrected(reading.file, network)
            sweeps.append(Sweep(reading.file, reading.bias, figures, notes))
        doubt = " ".join(dict.fromkeys(filter(None, [doubt, *doubts])))
        measured = self._measured(site, device.subsite, False, landings, doubt, sweeps)
        self._progress.add(measured)
        return measured

    def _pad_removal(self, device: Device) -> tuple[Deembedding | None, list[str]]:
        """Also what speaks against it. Shared dummies that will not do stop the run unrecorded."""
        dummies, known = self._plan.dummies_of(device.subsite), self._progress.dummies
        sites = dummies.sites(device.die)
        if (last := self._removals.get(device.subsite)) and last[0] == sites:
            return last[1], []
        found = {kind: known.get(site) or self._dummy(kind, site) for kind, site in sites.items()}
        doubts = [
            f"The measurement of its {kind} dummy cannot be trusted. {d.doubt}"
            for kind, d in found.items()
            if d.doubt
        ]
        removal = None
        try:
            # From the raw files, which a resumed run has too.
            raws = {k: read_network(self._folder.raw(d.sweeps[0].file)) for k, d in found.items()}
            removal = pad_removal({kind: self.meter.cal.apply(raw) for kind, raw in raws.items()})
        except CheckError as error:
            doubts.append(f"Its pads cannot be removed: {error}.")
        if doubts and dummies.die:
            raise CheckError(
                f"the dummies of die {dummies.die[0]},{dummies.die[1]} cannot be used, and "
                f"'{device.subsite}' needs them for the whole wafer. {' '.join(doubts)} Check the "
                "probe tips, the dummies and their subsites in the plan, and then use --resume"
            )
        for kind, dummy in found.items():
            if sites[kind] not in known:
                self._progress.add(dummy)
        if not doubts:
            self._removals[device.subsite] = sites, removal
        return removal, doubts

    def _dummy(self, kind: str, site: DieSite) -> Measured:
        name = f"{kind}.subsite{site.subsite}.cal{self._calibration}"
        (reading,), landings, doubt = self._land(site, f"the {kind} dummy at {site}", name)
        self._folder.keep_corrected(reading.file, reading.network)
        return self._measured(site, kind, True, landings, doubt, [Sweep(reading.file, {}, {}, [])])

    def _land(
        self, site: DieSite, what: Device | str, name: str
    ) -> tuple[list[_Reading], int, str]:
        """The readings of the last landing, the count of landings, and any doubt that is left."""
        stem, settings = f"x{site.die[0]}_y{site.die[1]}_{name}", self._plan.contact
        kind = (site.subsite, isinstance(what, Device))
        earlier: list[skrf.Network] = []
        while True:
            landing = len(earlier) + 1
            self._probes.land(site, f"Land the probes on {what}{' again' * (landing > 1)}.")
            with closing(self._sweeps(site, what, name)) as sweeps:
                bias, raw = next(sweeps)
                first = self.meter.corrected(raw)
                doubt = doubt_about(
                    first.s,
                    lifted=self._lifted,
                    earlier=[each.s for each in earlier],
                    neighbour=self._neighbours.get(kind),
                    settings=settings,
                )
                if doubt and landing < settings.landings:
                    self._folder.keep_raw(f"{stem}.landing{landing}.s2p", raw)
                    earlier.append(first)
                    continue
                repeats = next((e for e in earlier if agree(first.s, e.s, settings)), None)
                readings = [_Reading(f"{stem}.s2p", bias, first, repeats)]
                self._folder.keep_raw(readings[0].file, raw)
                if not doubt:  # no more bias is put through a doubtful contact
                    self._neighbours[kind] = first.s
                    doubt = self._other_points(sweeps, stem, readings)
            self._probes.lift()
            return readings, landing, doubt and f"At landing {landing}, {doubt}."

    def _other_points(self, sweeps: _Sweeps, stem: str, readings: list[_Reading]) -> str:
        """Adds them to `readings`, until a probe loses its contact."""
        for number, (bias, raw) in enumerate(sweeps, 2):
            file, network = f"{stem}.bias{number}.s2p", self.meter.corrected(raw)
            self._folder.keep_raw(file, raw)
            readings.append(_Reading(file, bias, network))
            if doubt := in_the_air(network.s, self._lifted, self._plan.contact):
                return f"{doubt} at bias point {number}"
        return ""

    def _sweeps(self, site: DieSite, what: Device | str, name: str) -> _Sweeps:
        tags = {"wafer": self._plan.wafer, "die": f"{site.die[0]},{site.die[1]}", "subsite": name}
        points = self._probes.bias_points(what) if isinstance(what, Device) else iter([{}])
        bias = None
        for point in points:
            bias = _plain(point)
            yield bias, tag(self.meter.raw(), bias | tags)
        if bias is None:
            raise InputError(f"Bias.on gave no bias point for {what}. It must yield at least one")

    def _measured(
        self, site: DieSite, name: str, dummy: bool, landings: int, doubt: str, sweeps: list[Sweep]
    ) -> Measured:
        return Measured(
            site.die, site.subsite, name, dummy, self._calibration, landings, doubt, sweeps
        )


def _plain(point: BiasPoint) -> dict[str, float | str]:
    return {
        str(name): float(value) if isinstance(value, Real) and math.isfinite(value) else str(value)
        for name, value in point.items()
    }
