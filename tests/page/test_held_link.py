"""A held live view whose link fails while the settings are changed."""

import threading
import time
from contextlib import suppress

import vnacal
from vnacal.page.folder import Folder
from vnacal.page.live.setup_files import SetupFiles
from vnacal.page.live.view import Live
from vnacal.page.screen import Closed, Screen
from vnacal.page.watched_calibration import WatchedCalibration


class Cable:
    """Stands for the page's link, and can be pulled out."""

    def __init__(self, vna):
        self.vna, self.pulled = vna, False

    def analyzer(self):
        if self.pulled:
            raise vnacal.InstrumentError("no reply")
        return self.vna

    def close(self):
        pass


def test_a_change_that_is_taken_back_is_still_owed_to_the_analyzer(tmp_path):
    screen = Screen(0)

    def until(holds):
        deadline = time.monotonic() + 60
        while not holds(state := screen.state("")):
            assert time.monotonic() < deadline, state["alarm"]
            time.sleep(0.01)
        return state

    def run():
        with suppress(Closed):
            live.run()

    with vnacal.connect("sim") as vna:
        cal, cable = (
            vnacal.calibrate(vna, "iss-101-190", sweep=vnacal.Sweep(1e9, 9e9, 51)),
            Cable(vna),
        )
        folder = Folder(tmp_path)
        live = Live(
            screen,
            cable,
            folder,
            WatchedCalibration(cal, tmp_path / "a.cal"),
            0.1,
            SetupFiles(folder),
        )
        worker = threading.Thread(target=run, daemon=True)
        worker.start()
        live.answer({"turn": until(lambda state: state["charts"])["turn"], "action": "hold"})
        until(lambda state: state["view"]["condition"] == "held")
        cable.pulled = True
        live.change({"averages": "4"})
        until(lambda state: state["alarm"])
        live.change({"averages": ""})
        cable.pulled = False
        assert "averaging 1" in until(lambda state: not state["alarm"])["view"]["in_force"]
        screen.close()
        worker.join()
