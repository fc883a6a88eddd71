import os
import signal
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from vnacal.cli.flags import KitFlag, ResourceFlag, argument, switch, valued
from vnacal.cli.output import say
from vnacal.errors import InputError

if TYPE_CHECKING:
    from vnacal.config import Config

EXAMPLES = [
    ("Try the page on the simulator.", "vnacal bench --resource sim --kit iss-101-190"),
    (
        "Measure with a saved calibration, on the analyzer at GPIB address 16.",
        "vnacal bench wafer.cal --resource GPIB0::16::INSTR",
    ),
]


def _someone_is_looking() -> bool:
    # With no desktop, a text browser would take over the terminal.
    desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    return bool(desktop) and sys.stdin.isatty() and sys.stdout.isatty()


def command(
    config: "Config",
    cal: Annotated[Path | None, argument("CAL", "A calibration file to open at the start.")] = None,
    port: Annotated[
        int,
        valued(
            "--port",
            "N",
            "Serve the page on this TCP port; 0 picks a free one. Default: 8510.",
            min=0,
            max=65535,
        ),
    ] = 8510,
    resource: ResourceFlag = None,
    kit: KitFlag = None,
    setup_file: Annotated[
        Path | None,
        valued(
            "--setup",
            "FILE",
            "Start with the settings of this setup file. Default: those last used in this folder.",
        ),
    ] = None,
    no_browser: Annotated[
        bool, switch("--no-browser", "Print the page's address, but do not open a browser.")
    ] = False,
) -> None:
    """Calibrate and measure from a page in your browser.

    The page guides you through a calibration and shows corrected traces live. Only this computer
    can reach it. Files are saved in the working folder, and Ctrl-C stops it.
    """
    if missing := [name for name in ("starlette", "uvicorn") if not find_spec(name)]:
        raise InputError(
            "the bench page needs packages that are not installed (vnacal's optional extra "
            f"'bench'). Install them with: python -m pip install {' '.join(missing)}"
        )
    import webbrowser

    from vnacal.kits.loading import load_kit
    from vnacal.page.server import serving
    from vnacal.page.session import Session

    if kit is not None:
        load_kit(kit)
    chosen = {"resource": resource or config.resource, "kit": kit or config.kit}
    config = config.model_copy(update=chosen)
    session = Session(Path.cwd(), config, opened=cal, setup_file=setup_file)
    # Stopped by a service manager, it still leaves the analyzer usable from its panel.
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with serving(session, port) as url, suppress(KeyboardInterrupt):
            say(f"The bench page is at {url}")
            say(f"Files are saved in {Path.cwd()}. Ctrl-C stops it.")
            if session.about_setup:
                say(session.about_setup["text"])
            if not no_browser and _someone_is_looking():
                webbrowser.open(url)
            while True:
                time.sleep(3600)
    finally:
        signal.signal(signal.SIGTERM, usual)
