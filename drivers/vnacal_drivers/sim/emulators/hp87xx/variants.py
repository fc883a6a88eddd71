"""How a real 8753 or 8720 may differ from the emulated one, and how its panel may be left."""

from vnacal_drivers.sim.emulators.hp8510 import variants as hp8510

_AS_ON_THE_8510 = (
    "padded-replies",
    "unknown-caution",
    "unknown-caution-once",
    "informing-caution",
    "range-ignored",
    "range-caution",
    "slow-sweeps",
    "isolation-last",
    "port2-arrays-7-to-9",
    "electrical-delay",
    "time-domain",
    "one-segment",
    "power-slope",
    "external-trigger",
    "unleveled",
)

VARIANTS = {name: hp8510.VARIANTS[name] for name in _AS_ON_THE_8510} | {
    "early-model": "An 8753C or 8720B, without power ranges and the later commands",
    "few-queries": "The queries of options and of later firmware are syntax errors",
    "no-ranges": "A later model whose attenuator follows the power, and has no commands",
    "unknown-query-zero": "As no-ranges, but a query that it does not know gives 0",
    "syntax-drops-message": "A bad command loses the rest of its message",
    "overload-trips": "An overload switches the source off",
    "groups-keep-average": "NUMG adds to the running average",
    "limits-after-sweep": "OUTPLIML gives the frequencies of the last sweep",
    "limits-on-one-line": "OUTPLIML gives all points on one line",
    "coarse-source": "Frequencies are set in steps of 100 kHz",
    "power-follows-range": "A new power range moves the power by the attenuator's step",
    "ranges-higher": "Every power range lies 5 dB higher, as with a mechanical switch",
    "ranges-apart": "The power ranges lie far from where vnacal expects them",
    "source-stays-on": "SOUPOFF does nothing",
    "full-memory": "The registers are full, and saving shows a caution",
    "reflection-transmission": "An ET model, which drives port 1 only",
    "refuses-reverse": "S12 and S22 cannot be chosen, as without an S-parameter test set",
    "75-ohm": "The test ports and the system impedance are 75 ohm",
    "log-sweep": "The operator left a logarithmic sweep",
    "power-sweep": "The operator left a power sweep",
    "cw-time": "The operator left a sweep in time at one frequency",
    "smoothing": "The operator left smoothing on",
    "conversion": "The operator left the conversion to 1/S on",
    "correction-on": "The operator left a two-port correction on",
    "manual-range": "The operator left another power range, chosen by hand",
    "uncoupled-channels": "The operator left the channels uncoupled",
    "uncoupled-ports": "The operator left the ports' powers uncoupled",
    "power-meter-cal": "The operator left a power meter calibration on",
    "list-power": "The operator left the list's segments with powers of their own",
    "list-bandwidth": "The operator left the list's segments with IF bandwidths of their own",
    "source-off": "The operator left the source off",
    "frequency-offset": "The operator left the frequency offset mode on",
    "take4": "A program left all four raw arrays in use",
}

# The on/off settings as preset, and the variants that leave one the other way.
SWITCHES = {
    "TIMDTRAN": (False, "time-domain"),
    "SMOOO": (False, "smoothing"),
    "CONV1DS": (False, "conversion"),
    "COUC": (True, "uncoupled-channels"),
    "PORTP": (True, "uncoupled-ports"),
    "SLOPO": (False, "power-slope"),
    "LISPWRM": (False, "list-power"),
    "LISIFBWM": (False, "list-bandwidth"),
    "FREQOFFS": (False, "frequency-offset"),
    "TAKE4": (False, "take4"),
    "PWMCONES": (False, "power-meter-cal"),
    "PWMCEACS": (False, None),
    "DEBU": (False, None),
}
OPTIONAL = ("TIMDTRAN", "LISPWRM", "LISIFBWM", "FREQOFFS", "TAKE4", "LISTTYPE", "STEPSWP", "PWMC")
LATER = (*OPTIONAL[1:], "PORTP", "PWRR", "POWR", "SOUP", "SAVEREG", "CLEAREG")
