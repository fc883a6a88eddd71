"""How a message names an option on the page."""

from typing import Any

from vnacal.devices.options import OPTIONS
from vnacal.option_names import as_flag
from vnacal.page.forms.forms import DRIFT, LOAD_MODELS, REPEAT, SETUP, SWITCH_TERMS, VERIFY

# By the option's name in Python. `kit`, `method` and `out` have controls, but are left out: a
# message names them as parts of a command to type, such as `vnacal solve --from CAL --kit NAME`.
_NAMED_ALIKE = {
    SETUP: """thru lines standards line_impedance match_port port load_model known_reflect isolation
        port_by_port switch_terms all_waves sweeps noise earlier overwrite ports points averages""",
    VERIFY: "reflection_limit transmission_limit normalised drift",
    DRIFT: "reference limit count",
    REPEAT: "repeat",
}
LABELS = {name: form.label(name) for form in _NAMED_ALIKE for name in _NAMED_ALIKE[form].split()}
LABELS |= {
    "resource": SETUP.label("address"),
    "timeout_s": SETUP.label("timeout"),
    "start_hz": SETUP.label("start"),
    "stop_hz": SETUP.label("stop"),
    "power_dbm": SETUP.label("power"),
    "if_bandwidth_hz": SETUP.label("if_bandwidth"),
    "bridge": SETUP.label("no_bridge"),
    "check": SETUP.label("ignore_checks"),
    "expected": VERIFY.label("device"),
    "interval_s": DRIFT.label("interval"),
}
LABELS = {each.argument: each.label for each in OPTIONS if each.key != "method"} | LABELS
_CHOICES = {"load_model": LOAD_MODELS, "switch_terms": SWITCH_TERMS}


def as_control(name: str, value: Any) -> str:
    """Such as “Load model: Simplest that fits”. An option with no control keeps its flag."""
    if name not in LABELS:
        return as_flag(name, value)
    # A box to tick has no value to show, and a word in capitals only stands for one.
    if value is None or isinstance(value, bool) or str(value).isupper():
        return f"“{LABELS[name]}”"
    return f"“{LABELS[name]}: {_CHOICES.get(name, {}).get(value, value)}”"
