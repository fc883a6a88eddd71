"""Measures one site: lands until the contact is good, sweeps each bias point, keeps the files."""

import math
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from numbers import Real

import skrf

from vnacal.devices.deembedding import Deembedding
from vnacal.engine.numerics.arrays import Complex
from vnacal.errors import CheckError, InputError
from vnacal.files.networks import read_network
from vnacal.findings import Finding, FindingWarning, ignore, option
from vnacal.measurement import contact
from vnacal.measurement.measuring import Meter
from vnacal.measurement.operation import Files, Measurement, Operation, with_doubts
from vnacal.measurement.request import MeasureRequest
from vnacal.measurement.simulation import needs_hands
from vnacal.wafer.evaluation import Figures, figures_of, lines_missed, pad_removal, spreads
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
    network: skrf.Network  # corrected, with its pads, for judging the contact
    doubts: Sequence[Finding] = ()  # about the contact
    file: str = ""
    repeats: "_Reading | None" = None  # an earlier landing's, which agrees with it


class Sites:
    """Serves for as long as one calibration does."""

    def __init__(
        self, job: Job, probes: Probes, progress: Progress, meter: Meter, lifted: skrf.Network
    ) -> None:
        assert progress.calibrated
        self._plan, self._folder = job.plan, Folder(job.folder)
        self._setup, self._removal = job.setup, job.removal
        self._probes, self._progress, self.meter = probes, progress, meter
        self._calibration = progress.calibrated.number
        self._lifted = lifted
        self._last: _Reading | None = None  # of the site before
        self._neighbours: dict[tuple[int, bool], Complex] = {}  # the last good one of each subsite
        self._removals: dict[str, tuple[dict[str, DieSite], Deembedding | None]] = {}

    def measure(self, device: Device) -> Measured:
        """The device, after any of its dummies that is not yet measured."""
        removal, doubts = self._pad_removal(device)
        of_dummies = [Finding("dummy-doubtful", text) for text in doubts]
        site = DieSite(device.die, self._plan.subsites[device.subsite].number)
        readings, landings, doubt = self._land(site, device, device.subsite)
        sweeps = []
        for reading in readings:
            try:
                result = self._evaluate(reading, removal, of_dummies)
                figures, unreliable = figures_of(result.network, self._plan.figures)
                if reading.repeats and figures:
                    earlier = self._evaluate(reading.repeats, removal).network
                    figures |= spreads(figures, figures_of(earlier, self._plan.figures)[0])
                texts = [x.text for x in result.findings if x not in (*reading.doubts, *of_dummies)]
                notes = [f"Note that {text}." for text in (*texts, *unreliable)]
            except (InputError, CheckError) as error:
                doubts = [*doubts, f"It could not be evaluated: {error}."]
                result, figures, notes = self._evaluate(reading, None, of_dummies), Figures(), []
            self._keep(reading, result)
            misses = lines_missed(self._setup.limits, result.network, self.meter.cal)
            sweeps.append(Sweep(reading.file, reading.bias, figures, notes, misses))
        doubt = " ".join(dict.fromkeys(filter(None, [doubt, *doubts])))
        measured = self._measured(site, device.subsite, False, landings, doubt, sweeps)
        self._progress.add(measured)
        return measured

    def _operation(self, files: Files | None = None, **fields: object) -> Operation:
        request = MeasureRequest(forward_only=True, comment=self._setup.file.comment, **fields)
        return Operation(self.meter.cal, request, files=files, warn=ignore, tell=ignore)

    def _evaluate(
        self, reading: _Reading, removal: Deembedding | None = None, doubts: Sequence[Finding] = ()
    ) -> Measurement:
        operation = self._operation(tags=reading.tags, deembed=removal)
        return operation.evaluate(self.meter, reading.raw, [*reading.doubts, *doubts])

    def _keep(self, reading: _Reading, result: Measurement) -> None:
        self._operation(Files(self._folder.unchecked(reading.file)), overwrite=True).save(result)

    def _keep_raw(self, reading: _Reading, file: str) -> _Reading:
        """One of that name, from a site that a kill cut short, is kept beside it."""
        operation = self._operation(Files(raw=self._folder.raw(file)), tags=reading.tags)
        operation.save_raw(with_doubts(reading.raw, reading.doubts))
        return replace(reading, file=file)

    def _pad_removal(self, device: Device) -> tuple[Deembedding | None, list[str]]:
        """Also what speaks against it. Shared dummies that will not do stop the run unrecorded."""
        dummies, known = self._plan.dummies_of(device.subsite), self._progress.dummies
        sites = dummies.sites(device.die)
        if not sites:
            return self._removal, []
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
            # From the raw files, which a resumed run has too. Their doubts are listed already.
            with warnings.catch_warnings(action="ignore", category=FindingWarning):
                raws = {
                    k: read_network(self._folder.raw(d.sweeps[0].file)) for k, d in found.items()
                }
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
                doubts = first.doubts or self._doubts(first, earlier, kind)
                doubt = "".join(each.text for each in doubts)
                if doubt and landing < settings.landings:
                    earlier.append(self._keep_raw(first, f"{stem}.landing{landing}.s2p"))
                    continue
                s = first.network.s
                agreeing = (e for e in earlier if contact.agree(s, e.network.s, settings.limit))
                repeats = next(agreeing, None)
                first = replace(first, doubts=doubts, repeats=repeats)
                readings = [self._keep_raw(first, f"{stem}.s2p")]
                if not doubt:  # no more bias is put through a doubtful contact
                    self._neighbours[kind] = s
                    doubt = self._other_points(sweeps, stem, readings)
            self._probes.lift()
            self._last = readings[-1]
            return readings, landing, doubt and f"At landing {landing}, {doubt}."

    def _doubts(
        self, first: _Reading, earlier: list[_Reading], kind: tuple[int, bool]
    ) -> list[Finding]:
        """About a landing on which both probes touch. `earlier` are this site's other landings."""
        settings, last = self._plan.contact, self._last
        # A prober says itself where it is, and on an emulator one stands in for the operator.
        by_hand = self._plan.prober is None and not needs_hands(self.meter.vna, attended=True)
        if by_hand and last and (same := contact.not_moved(first.network, last.network, last.file)):
            return same
        if settings.confirm == "never":
            return []
        neighbour = self._neighbours.get(kind) if settings.confirm == "unusual" else None
        others = [each.network.s for each in earlier]
        return contact.unconfirmed(first.network.s, others, neighbour, settings.limit)

    def _other_points(self, sweeps: Iterator[_Reading], stem: str, readings: list[_Reading]) -> str:
        """Adds them to `readings`, until a probe loses its contact."""
        for number, reading in enumerate(sweeps, 2):
            readings.append(self._keep_raw(reading, f"{stem}.bias{number}.s2p"))
            if reading.doubts:
                return f"{reading.doubts[0]} at bias point {number}"
        return ""

    def _sweeps(
        self, site: DieSite, what: Device | str, name: str
    ) -> Generator[_Reading, None, None]:
        tags = {"wafer": self._plan.wafer, "die": f"{site.die[0]},{site.die[1]}", "subsite": name}
        points = self._probes.bias_points(what) if isinstance(what, Device) else iter([{}])
        bias = None
        for point in points:
            bias, raw = _plain(point), self.meter.raw()
            network = self.meter.corrected(raw)
            lifted = contact.lifted_probes(network, self._lifted, self._plan.contact.limit)
            yield _Reading(bias, {**self._setup.file.tags, **bias, **tags}, raw, network, lifted)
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
