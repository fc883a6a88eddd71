"""A transistor's gains and figures in the live view. The mathematics is that of `figures`."""

import skrf

from vnacal.devices.figures import Row, has_gain, row_of
from vnacal.errors import InputError
from vnacal.page.guiding import sentence
from vnacal.page.screen import Json
from vnacal.units import format_quantity
from vnacal.views.traces import written_hz

_WITH_PADS = "Not de-embedded: the figures include the pads. Remove them in the Device tab."


def transistor_row(network: skrf.Network, at_hz: float) -> Row | None:
    """None if it is no whole two-port, or has no gain there."""
    try:
        row = row_of(network, at_hz)
    except InputError:
        return None
    return row if has_gain(row) else None


def live_figures(network: skrf.Network, at_hz: float, deembedded: bool) -> Json:
    """`ft_hz` and `fmax_hz` for programs; `shown` and `cautions` for people."""
    ft_hz = fmax_hz = None
    stability: list[tuple[str, str]] = []
    try:
        row = row_of(network, at_hz)
    except InputError as error:
        cautions = [sentence(str(error))]
    else:
        k = "none" if row["k"] is None else f"{row['k']:z#.3g}"
        gain = "none" if row["max_gain_db"] is None else f"{row['max_gain_db']:z.2f} dB"
        stability = [("K", k), (row["max_gain_kind"], gain)]
        cautions = [sentence(each["text"]) for each in row["findings"] if each["code"] == "no-gain"]
        if has_gain(row):
            ft_hz, fmax_hz = row["ft_hz"], row["fmax_hz"]
            cautions = [] if deembedded else [_WITH_PADS]
            cautions += map(sentence, row["warnings"])
    shown = [("At", written_hz(at_hz))]
    for name, hz in (("fT", ft_hz), ("fmax", fmax_hz)):
        shown.append((name, "none" if hz is None else format_quantity(hz, "Hz", digits=4)))
    shown += ((name, text.replace("-", "−")) for name, text in stability)
    return {
        "at_hz": at_hz,
        "ft_hz": ft_hz,
        "fmax_hz": fmax_hz,
        "shown": shown,
        "cautions": cautions,
    }
