"""Every setting of the live view. They belong to the session, and so outlast each calibration."""

import threading
from dataclasses import dataclass, field

from vnacal.page.display.choices import DisplayChoices, RemovalChoice
from vnacal.page.live.conditions import Conditions
from vnacal.page.live.save_form import EMPTY_FORM


@dataclass
class LiveSettings:
    conditions: Conditions = field(default_factory=Conditions)
    removal: RemovalChoice = field(default_factory=RemovalChoice)
    display: DisplayChoices = field(default_factory=DisplayChoices)
    form: dict[str, str] = field(default_factory=EMPTY_FORM.copy)
    device: str = ""  # an emulator's, if the operator has chosen one
    lock: threading.RLock = field(default_factory=threading.RLock)
