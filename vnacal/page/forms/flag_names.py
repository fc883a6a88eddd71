"""Names the page's controls where a message, written for the command line too, names flags."""

import re

from vnacal.option_names import as_flag
from vnacal.page.forms import control_names, forms

LABELS = {as_flag(name, None): label for name, label in control_names.LABELS.items()}
_CHOICES = {"--load-model": forms.LOAD_MODELS, "--switch-terms": forms.SWITCH_TERMS}

_FLAG = r"(?<![\w/\\.-])--[a-z]+(?:-[a-z]+)*"
_PARTS = re.compile(
    rf"""(?<!\w)'[^']*'                     # a user's own text
    | \ \(--expect\ [^)]*\)                 # the page has its list of devices
    | `vnacal\ calibrate\ (?P<own>{_FLAG}[^`]*)`
    | `[^`]*`                               # another command, to be typed as it stands
    | (?:vnacal\ [a-z]+\ (?:[A-Z]+\ )*|(?=--from\b))(?:{_FLAG}(?:\ [^\s,;]+)?\ ?)+
    | (?P<flag>{_FLAG})(?:\ (?P<value>[\w-]+(?::\w+)?))?""",
    re.VERBOSE,
)


def name_controls(text: str) -> str:
    """ "Use --load-model auto" becomes "Use “Load model: Simplest that fits”"."""
    return _PARTS.sub(_reworded, text) if "--" in text else text


def _reworded(found: re.Match[str]) -> str:
    if found[0].startswith(" ("):
        return ""
    if own := found["own"]:
        return found[0] if "--" in (reworded := name_controls(own)) else reworded
    flag, value = found["flag"], found["value"] or ""
    if flag not in LABELS:
        return found[0]
    label = LABELS[flag]
    if value and value in _CHOICES.get(flag, ()):
        return f"“{label}: {_CHOICES[flag][value]}”"
    if value[:1].isdigit():
        return f"“{label}: {value}”"
    # A word in capitals stands for the flag's value. Any other goes on with the sentence.
    return f"“{label}”" if value.isupper() or not value else f"“{label}” {name_controls(value)}"
