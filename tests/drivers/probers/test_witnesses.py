"""Clients that we did not write drive our emulated probers."""

import pytest

from vnacal_drivers.sim.probers.making import make_prober
from vnacal_drivers.sim.servers.probers import serving_prober
from vnacal_drivers.sites import AuxSite, DieSite


@pytest.fixture
def sentio(request):
    pytest.importorskip("sentio_prober_control")
    from sentio_prober_control.Communication.CommunicatorTcpIp import CommunicatorTcpIp
    from sentio_prober_control.Sentio.ProberSentio import SentioProber

    emulator = make_prober("sentio", variant=getattr(request, "param", ""))
    with serving_prober(emulator) as resource:
        link = CommunicatorTcpIp.create(":".join(resource.split("::")[1:3]))
        yield SentioProber(link), emulator.station
        link.disconnect()


@pytest.fixture(params=["socket", "vxi11"])
def velox(request):
    pytest.importorskip("pymeasure")
    from pymeasure.instruments.formfactor.velox import Velox

    emulator = make_prober("velox")
    with serving_prober(emulator, protocol=request.param) as resource:
        client = Velox(resource, visa_library="@py", read_termination="\n", timeout=5000)
        yield client, emulator.station
        client.adapter.close()


def test_mpis_client_counts_the_dies_and_steps_to_the_end_of_the_route(sentio):
    from sentio_prober_control.Sentio.Enumerations import DieNumber, RemoteCommandError
    from sentio_prober_control.Sentio.ProberBase import ProberException

    client, station = sentio
    count = client.map.get_num_dies(DieNumber.Selected)
    visited = [client.map.step_first_die()]
    while not client.map.end_of_route():
        client.move_chuck_contact()
        client.move_chuck_separation()
        visited.append(client.map.step_next_die())
    assert count == len(set(visited)) == 37
    assert [site[:2] for site in visited] == [client.map.path.get_die(n) for n in range(count)]
    with pytest.raises(ProberException) as refusal:
        client.map.step_next_die()
    assert refusal.value.error() == RemoteCommandError.EndOfRoute
    assert station.landings.total() == 36
    assert station.crashes == []


def test_mpis_client_reads_every_reply_that_our_driver_relies_on(sentio):
    from sentio_prober_control.Sentio.Enumerations import ChuckSite, XyReference, ZReference

    client, station = sentio
    assert client.map.step_die(1, -2, 3) == (1, -2, 3)
    assert client.map.subsites.get_num() == 4
    client.move_chuck_site(ChuckSite.AuxLeft)
    assert client.get_chuck_site_name() is ChuckSite.AuxLeft
    assert client.get_chuck_site_status(ChuckSite.AuxLeft)[:2] == (True, True)
    client.move_chuck_xy(XyReference.Home, 120, -40)
    assert client.get_chuck_xy(ChuckSite.AuxLeft, XyReference.Home) == (120, -40)
    assert station.site == AuxSite(2, 120, -40)
    contact, gap, _, _ = client.get_chuck_site_height(ChuckSite.AuxLeft)
    assert client.get_chuck_z(ZReference.Zero) == contact - gap
    assert station.crashes == []


@pytest.mark.parametrize("sentio", ["version-25.2"], indirect=True)
def test_mpis_client_uses_the_newer_chuck_commands(sentio):
    from sentio_prober_control.Sentio.Enumerations import XyReference, ZReference

    client, station = sentio
    at_home = (120, -40, XyReference.Home)
    assert client.chuck.move_xy(XyReference.Home, 120, -40) == at_home
    assert client.chuck.get_xy(XyReference.Home) == at_home
    assert client.chuck.move_z(ZReference.Contact, 0) == (0, ZReference.Contact)
    assert station.touching
    client.chuck.move_z(ZReference.Separation, 0)
    assert client.chuck.get_z(ZReference.Zero) == (station.separation_um, ZReference.Zero)


def test_sentio_records_what_would_break_probes(sentio):
    from sentio_prober_control.Sentio.Enumerations import ChuckSite

    client, station = sentio
    client.move_chuck_contact()
    client.map.step_next_die()
    client.set_chuck_site_overtravel_gap(ChuckSite.Wafer, 80)
    client.set_chuck_site_height(ChuckSite.Wafer, 16000, 250, 20, 50)
    assert ["sideways" in crash for crash in station.crashes] == [True, False, False]


def test_sentio_steps_from_contact_in_the_mode_that_its_client_chose(sentio):
    from sentio_prober_control.Sentio.Enumerations import SteppingContactMode as Mode
    from sentio_prober_control.Sentio.ProberBase import ProberException

    client, station = sentio
    for mode, touching in ((Mode.StepToSeparation, False), (Mode.BackToContact, True)):
        client.set_stepping_contact_mode(mode)
        client.move_chuck_contact()
        assert client.map.step_next_die()[:2] == station.site.die
        assert station.touching == touching
    client.set_stepping_contact_mode(Mode.LockContact)
    with pytest.raises(ProberException, match="in contact"):
        client.map.step_next_die()
    assert station.crashes == []


def test_pymeasure_steps_through_the_wafer(velox):
    client, station = velox
    assert "Velox" in client.id
    assert "emulator" in client.version
    assert client.wafermap.enabled
    visited, here = [], client.wafermap.step_first_die()
    while not client.wafermap.end_reached:
        visited.append(tuple(here[:2]))
        client.chuck.move_contact()
        client.chuck.move_separation()
        here = client.wafermap.step_next_die()
    assert visited == station.wafer.dies
    assert set(station.landings) == {DieSite(die) for die in visited}
    client.wafermap.step_to_die(1, -2, 3)
    assert station.site == DieSite((1, -2), 3)
    client.chuck.index = (1000, 2000)
    client.chuck.move_index(2, 3)
    client.chuck.move(10, -10, "relative")
    assert list(station.position_um[:2]) == [2010, 5990]
    with pytest.raises(ConnectionError, match="no such die"):
        client.wafermap.step_to_die(40, 40)
    assert station.crashes == []


def test_velox_records_what_would_break_probes(velox):
    client, station = velox
    client.chuck.move_contact()
    client.chuck.move(100, 0, "relative")
    client.ask("SetChuckHeight O V Y 80")
    assert ["sideways" in crash for crash in station.crashes] == [True, False]
