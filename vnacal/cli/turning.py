"""Has the operator turn a device round between the two sweeps of a one-path measurement."""

from vnacal.cli.output import note
from vnacal.cli.terminal import NoAnswer, SweepBar, ask, tell
from vnacal.measurement import simulation
from vnacal_drivers import Analyzer


def ask_to_turn(vna: Analyzer, bar: SweepBar, *, attended: bool) -> bool:
    """Whether it has been turned. With nobody there to do it, only an emulator's device is."""
    bar.close()
    simulated_hands = simulation.needs_hands(vna, attended)
    turned = simulated_hands
    if attended:
        tell("Turn the device round, so that its port 2 is on the analyzer's port 1.", style="bold")
        try:
            turned = ask("  [Enter] measure  [s]kip: S11 and S21 only >", {"": True, "skip": False})
        except NoAnswer:
            turned = False  # the first sweep is worth keeping
    if turned and simulated_hands:
        note("vnacal itself turns the device round on the emulator.")
        simulation.bench_of(vna).turn_round()
    return turned
