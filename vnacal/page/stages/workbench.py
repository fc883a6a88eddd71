"""What the page's stages share: the screen, the link, the folder and the open calibration."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from vnacal.calibration import Calibration
from vnacal.config import Config
from vnacal.errors import CheckError, InputError
from vnacal.option_names import with_hint
from vnacal.page.folder import Folder
from vnacal.page.guiding import sentence
from vnacal.page.link import Link
from vnacal.page.live.setup_files import SetupFiles
from vnacal.page.live.view import Live
from vnacal.page.screen import Fields, Json, Screen
from vnacal.page.watched_calibration import WatchedCalibration
from vnacal_drivers import SettingError

# Errors whose message is meant for the operator.
REFUSALS = (InputError, SettingError, CheckError, OSError)


@dataclass(eq=False)
class Opened:
    watched: WatchedCalibration
    path: Path
    live: Live
    drift_form: dict[str, str] = field(default_factory=dict)
    # If it was made by repeating a standard: the calibration before, and how far it moved.
    before: Path | None = None
    moved: Json | None = None

    @property
    def cal(self) -> Calibration:
        return self.watched.latest()


class Workbench:
    def __init__(self, screen: Screen, folder: Folder, config: Config, interval_s: float) -> None:
        self.screen, self.folder, self.config = screen, folder, config
        self.link = Link(screen, config)
        self.opened: Opened | None = None
        self.message: Json | None = None  # for the next stage to show
        self._interval_s = interval_s
        self.setups = SetupFiles(folder)
        screen.update(setup=self.setups.view, not_in_force=[])
        self._choose: Callable[[Fields], None] | None = None

    def open(self, cal: Calibration, path: Path) -> Opened:
        cal.drift_history.belongs_to(path)
        watched = WatchedCalibration(cal, path)
        live = Live(self.screen, self.link, self.folder, watched, self._interval_s, self.setups)
        self.opened = Opened(watched, path, live)
        return self.opened

    def current(self) -> Opened:
        if (opened := self.opened) is None:
            raise InputError("no calibration is open. Make one, or open a saved one")
        return opened

    def tell(self, level: str, text: str) -> None:
        self.message = {"level": level, "text": sentence(text)}

    def told(self) -> Json | None:
        message, self.message = self.message, None
        return message

    def wait_for_form(self, choose: Callable[[Fields], None]) -> Fields:
        """Waits for an answer. Meanwhile each change to the form goes to `choose`."""
        self._choose = choose
        try:
            return self.screen.wait_for_answer()
        finally:
            self._choose = None

    def choose(self, fields: Fields) -> None:
        if (choose := self._choose) is None:
            raise InputError("no verification or drift check is waiting for a choice")
        choose(fields)
        self.screen.update()


def describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return (
            f"{Path(error.filename).name} could not be read or written ({error.strerror}). Check "
            "that no other program has it open, and that its folder can be written to"
        )
    return with_hint(error)
