"""Measures one site: lands until the contact is good, sweeps each bias point, keeps the files."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from numbers import Real

import skrf

from vnacal.devices.deembedding import Deembedding
from vnacal.engine.numerics.arrays import Complex
from vnacal.errors import CheckError, InputError
from vnacal.files.networks import read_network
from vnacal.findings import ignore, option
from vnacal.measurement.measuring import Meter
from vnacal.measurement.operation import Files, Measurement, Operation
from vnacal.measurement.request import MeasureRequest
from vnacal.wafer.contact import agree, doubt_about, in_the_air
from vnacal.wafer.evaluation import Figures, figures_of, pad_removal, spreads
from vnacal.wafer.folder import Folder
from vnacal.wafer.job import Job
from vnacal.wafer.probes import BiasPoint, Device, Probes
from vnacal.wafer.progress import Measured, Progress, Sweep
from vnacal_drivers.sites import DieSite


@dataclass(frozen=True)
class _Reading:
    bias: dict[str, float | str]
    tags: dict[str, float | str]
    raw: skrf.Network
    s: Complex  # corrected, with its pads, for judging the contact
    file: str = ""
    repeats: "_Reading | None" = None  # an earlier landing's, which agrees with it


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
        sweeps = []
        for reading in readings:
            try:
                result = self._evaluate(reading, removal)
                figures, unreliable = figures_of(result.network, self._plan.figures)
                if reading.repeats and figures:
                    earlier = self._evaluate(reading.repeats, removal).network
                    figures |= spreads(figures, figures_of(earlier, self._plan.figures)[0])
                notes = [f"Note that {text}." for text in (*result.warnings, *unreliable)]
            except (InputError, CheckError) as error:
                doubts = [*doubts, f"It could not be evaluated: {error}."]
                result, figures, notes = self._evaluate(reading), Figures(), []
            self._keep(reading, result)
            sweeps.append(Sweep(reading.file, reading.bias, figures, notes))
        doubt = " ".join(dict.fromkeys(filter(None, [doubt, *doubts])))
        measured = self._measured(site, device.subsite, False, landings, doubt, sweeps)
        self._progress.add(measured)
        return measured

    def _operation(self, files: Files | None = None, **fields: object) -> Operation:
        request = MeasureRequest(forward_only=True, **fields)
        return Operation(self.meter.cal, request, files=files, warn=ignore, tell=ignore)

    def _evaluate(self, reading: _Reading, removal: Deembedding | None = None) -> Measurement:
        return self._operation(tags=reading.tags, deembed=removal).evaluate(self.meter, reading.raw)

    def _keep(self, reading: _Reading, result: Measurement) -> None:
        self._operation(Files(self._folder.unchecked(reading.file)), overwrite=True).save(result)

    def _keep_raw(self, reading: _Reading, file: str) -> _Reading:
        """One of that name, from a site that a kill cut short, is kept beside it."""
        self._operation(Files(raw=self._folder.raw(file)), tags=reading.tags).save_raw(reading.raw)
        return replace(reading, file=file)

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
                "probe tips, the dummies and their subsites in the plan, and then use "
                + option("resume", True),
                code="shared-dummies-unusable",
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
        self._keep(reading, self._evaluate(reading))
        return self._measured(site, kind, True, landings, doubt, [Sweep(reading.file, {}, {}, [])])

    def _land(
        self, site: DieSite, what: Device | str, name: str
    ) -> tuple[list[_Reading], int, str]:
        """The readings of the last landing, the count of landings, and any doubt that is left."""
        stem, settings = f"x{site.die[0]}_y{site.die[1]}_{name}", self._plan.contact
        kind = (site.subsite, isinstance(what, Device))
        earlier: list[_Reading] = []
        while True:
            landing = len(earlier) + 1
            self._probes.land(site, f"Land the probes on {what}{' again' if earlier else ''}.")
            with closing(self._sweeps(site, what, name)) as sweeps:
                first = next(sweeps)
                doubt = doubt_about(
                    first.s,
                    lifted=self._lifted,
                    earlier=[each.s for each in earlier],
                    neighbour=self._neighbours.get(kind),
                    settings=settings,
                )
                if doubt and landing < settings.landings:
                    earlier.append(self._keep_raw(first, f"{stem}.landing{landing}.s2p"))
                    continue
                repeats = next((e for e in earlier if agree(first.s, e.s, settings)), None)
                readings = [self._keep_raw(replace(first, repeats=repeats), f"{stem}.s2p")]
                if not doubt:  # no more bias is put through a doubtful contact
                    self._neighbours[kind] = first.s
                    doubt = self._other_points(sweeps, stem, readings)
            self._probes.lift()
            return readings, landing, doubt and f"At landing {landing}, {doubt}."

    def _other_points(self, sweeps: Iterator[_Reading], stem: str, readings: list[_Reading]) -> str:
        """Adds them to `readings`, until a probe loses its contact."""
        for number, reading in enumerate(sweeps, 2):
            readings.append(self._keep_raw(reading, f"{stem}.bias{number}.s2p"))
            if doubt := in_the_air(reading.s, self._lifted, self._plan.contact):
                return f"{doubt} at bias point {number}"
        return ""

    def _sweeps(
        self, site: DieSite, what: Device | str, name: str
    ) -> Generator[_Reading, None, None]:
        tags = {"wafer": self._plan.wafer, "die": f"{site.die[0]},{site.die[1]}", "subsite": name}
        points = self._probes.bias_points(what) if isinstance(what, Device) else iter([{}])
        bias = None
        for point in points:
            bias, raw = _plain(point), self.meter.raw()
            yield _Reading(bias, bias | tags, raw, self.meter.corrected(raw).s)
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
