"""A browser for the bench page and the report, and an operator's moves on the page."""

import os
import shutil
from contextlib import contextmanager

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_FEATURES_OFF = (
    # The address bar's own pages, which each new window would load, at more cost than ours.
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,"
    # This list replaces Playwright's, so that is repeated.
    "AimEnabled,AvoidCorsURLLoaderRestartOnRedirect,AvoidUnnecessaryBeforeUnloadCheckSync,"
    "DestroyProfileOnBrowserClose,HttpsFirstBalancedModeAutoEnable,HttpsUpgrades,LensOverlay,"
    "MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,PreconnectToSearch,"
    "SuppressFullscreenFromUnfocusedView,TcpPortRandomizationWin,ThirdPartyStoragePartitioning,"
    "msEdgeUpdateLaunchServicesPreferredVersion,msForceBrowserSignIn"
)
_FLAGS = [
    f"--disable-features={_FEATURES_OFF}",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
NO_BROWSER = "no Chromium is on PATH, and VNACAL_TEST_BROWSER names none"
# The page ignores a key that follows another more closely than this.
PEDAL_QUIET_MS = 360


def find_browser():
    names = (os.environ.get("VNACAL_TEST_BROWSER", ""), *_BROWSERS)
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=_FLAGS)
        yield browser
        browser.close()


def ready(page, label):
    """Waits until the main button has this label and can be pressed."""
    page.locator("#primary:enabled span").get_by_text(label, exact=True).wait_for()


def click(page, label):
    button, tab = (page.get_by_role(role, name=label, exact=True) for role in ("button", "tab"))
    button.or_(tab).first.click()


def shows(page, selector, text=""):
    page.locator(selector).filter(has_text=text).first.wait_for()


def go_on(page, *labels):
    for label in labels:
        ready(page, label)
        page.click("#primary")


def pedal(page, label, key="Enter"):
    ready(page, label)
    page.wait_for_timeout(PEDAL_QUIET_MS)
    page.keyboard.press(key)
