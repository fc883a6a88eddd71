"""Whatever fails, no probe is dragged, and the chuck ends separated or we are told that not."""

import contextlib

import pytest

from vnacal_drivers import InstrumentError, SettingError
from vnacal_drivers.connecting.probers import drive, open_prober
from vnacal_drivers.sim.probers.emulator import ProberFault
from vnacal_drivers.sim.probers.making import EMULATORS, make_prober
from vnacal_drivers.sim.probers.wafer import Wafer
from vnacal_drivers.sim.servers.probers import serving_prober
from vnacal_drivers.sites import AuxSite, DieSite
from vnacal_drivers.transports.memory import MemoryTransport

WAFER = Wafer()
TOUR = [DieSite((0, 0), 2), AuxSite(1, 500, -250), DieSite((-1, 3))]
# A model, and a resource name that chooses its dialect.
LINKS = [("sentio", "sim"), ("velox", "sim"), ("velox", "sim::SOCKET")]
UNUSABLE = {"no-contact-height": "contact height", "narrow-gap": "only 20 um"}


def connected(model, name, link=MemoryTransport, **options):
    emulator = make_prober(model, WAFER, **options)
    return drive(model, lambda: link(emulator, name)), emulator


def tour(prober, station):
    for site in TOUR:
        prober.move_to(site)  # from contact, but for the first
        assert not station.touching
        prober.touch()
        assert station.touching
        assert station.site == site


def messages_of_a_tour(model, name, variant=""):
    prober, emulator = connected(model, name, variant=variant)
    before = emulator.messages
    tour(prober, emulator.station)
    prober.make_safe()
    return emulator.messages - before


@pytest.mark.parametrize(
    ("model", "name", "variant"),
    [(model, name, variant) for model, name in LINKS for variant in EMULATORS[model].variants],
)
def test_every_variant_gives_the_right_sites_or_a_clear_stop(model, name, variant):
    prober, emulator = connected(model, name, variant=variant)
    assert prober.dies() == emulator.station.wafer.dies
    if variant in UNUSABLE:
        with pytest.raises(InstrumentError, match=UNUSABLE[variant]):
            prober.move_to(TOUR[0])
        assert emulator.station.moves == 0
    else:
        tour(prober, emulator.station)
    assert emulator.station.crashes == []


@pytest.mark.parametrize("fault", ProberFault)
@pytest.mark.parametrize(
    ("model", "name", "variant"),
    [("sentio", "sim", "version-25.2"), *((*link, "") for link in LINKS)],
)
def test_a_fault_at_every_message(model, name, variant, fault):
    stops = 0
    for after in range(messages_of_a_tour(model, name, variant)):
        prober, emulator = connected(model, name, variant=variant)
        emulator.inject(fault, after)
        try:
            tour(prober, emulator.station)
        except InstrumentError:
            stops += 1
        prober.make_safe()
        assert (emulator.station.crashes, emulator.station.touching) == ([], False), after
    assert stops


@pytest.mark.parametrize("variant", ["", "early-replies"])
@pytest.mark.parametrize(("model", "name"), LINKS[:2])
def test_ctrl_c_at_every_message_and_again_while_separating(model, name, variant):
    class Interrupted(MemoryTransport):
        def _write(self, data):
            super()._write(data)
            if self._emulator.messages in presses:
                raise KeyboardInterrupt

    for after in range(1, messages_of_a_tour(model, name, variant)):
        presses = ()
        prober, emulator = connected(model, name, Interrupted, variant=variant)
        presses = (emulator.messages + after, emulator.messages + after + 2)
        with contextlib.suppress(KeyboardInterrupt):
            tour(prober, emulator.station)
        prober.make_safe()
        assert (emulator.station.crashes, emulator.station.touching) == ([], False), after


@pytest.mark.parametrize(("model", "name"), LINKS)
def test_a_prober_that_cannot_separate_says_so(model, name):
    prober, emulator = connected(model, name)
    prober.touch()
    for after in range(5000):
        emulator.inject("stall", after)
    with pytest.raises(InstrumentError, match="did not reach separation"):
        prober.move_to(TOUR[0])
    with pytest.raises(InstrumentError, match="MAY STILL BE IN CONTACT"):
        prober.make_safe()
    assert emulator.station.crashes == []


def test_it_separates_over_a_link_that_comes_back_after_some_seconds():
    emulator, back_at_s = make_prober("sentio"), 0

    def open_link():
        if emulator.now_s < back_at_s:
            raise InstrumentError("the connection was refused")
        return MemoryTransport(emulator)

    prober = drive("sentio", open_link)
    prober.touch()
    emulator.inject("dropped-link")
    back_at_s = emulator.now_s + 6
    with pytest.raises(InstrumentError):
        prober.heights()
    prober.make_safe()
    assert not emulator.station.touching


@pytest.mark.parametrize("protocol", ["socket", "vxi11"])
@pytest.mark.parametrize("model", EMULATORS)
def test_over_a_real_link_that_fails(model, protocol):
    emulator = make_prober(model)
    with (
        serving_prober(emulator, protocol=protocol) as resource,
        open_prober(model, resource, timeout_s=0.5) as prober,
    ):
        assert prober.simulated
        assert emulator.station.moves == 0
        with pytest.raises(InstrumentError, match="another vnacal"), open_prober(model, resource):
            pass
        tour(prober, emulator.station)
        # pyvisa-py takes seconds to notice a dropped link.
        emulator.inject("dropped-link" if protocol == "socket" else "timeout")
        with pytest.raises(InstrumentError):
            prober.move_to(TOUR[0])
        prober.make_safe()
    assert (emulator.station.crashes, emulator.station.touching) == ([], False)


def test_velox_replies_that_nothing_ends_are_read_from_a_socket(monkeypatch):
    monkeypatch.setattr("vnacal_drivers.probers.velox._QUIET_S", 0.01)
    emulator = make_prober("velox", variant="no-line-ends,notifies")
    with serving_prober(emulator) as resource, open_prober("velox", resource) as prober:
        prober.move_to(TOUR[1])
    assert emulator.station.site == TOUR[1]


def test_the_other_make_is_not_moved():
    for model, other in (("sentio", "velox"), ("velox", "sentio")):
        emulator = make_prober(other)
        with pytest.raises(InstrumentError, match="model and address"):
            drive(model, lambda emulator=emulator: MemoryTransport(emulator))
        assert emulator.station.moves == 0


@pytest.mark.parametrize(
    ("model", "site", "words"),
    [
        ("sentio", DieSite((0, 0), 4), "no subsite 4"),
        ("sentio", AuxSite(5, 0, 0), "1 to 4"),
        ("velox", AuxSite(5, 0, 0), "has no chuck 5"),
    ],
)
def test_sites_that_the_prober_lacks_are_found_without_moving(model, site, words):
    prober, emulator = connected(model, "sim")
    prober.check(TOUR)
    with pytest.raises(SettingError, match=words):
        prober.check([*TOUR, site])
    assert emulator.station.moves == 0
