"""What each form asks for, and the words beside it."""

from vnacal.page.forms.controls import Control, Form, choice, tick

_AS_IT_IS = "as on the analyzer"
_PORT = choice("port", "Port", width=2)

SETUP = Form(
    {
        "": [
            choice("analyzer", "Analyzer"),
            Control("address", "Address", "", "GPIB0::16::INSTR", width=3),
            choice("kit", "Kit"),
            choice("method", "Method"),
            choice("probe", "Probes"),
            choice("pitch", "Pitch"),
            Control("start", "Start", "", _AS_IT_IS),
            Control("stop", "Stop", "", _AS_IT_IS),
            Control("points", "Points", "", _AS_IT_IS),
            Control("out", "Save as", width=3),
            _PORT,
            tick("overwrite", "Replace the existing file"),
        ],
        "Sweep and power": [
            Control(
                "segments",
                "Segments or list",
                "Start:stop:points for each segment, single frequencies, or the name of a file "
                "that lists them. This takes the place of Start, Stop and Points.",
                "such as 1GHz:10GHz:10, 10GHz:50GHz:81",
                width=6,
            ),
            choice("mode", "Sweep mode", "Ramp is faster and less exact.", 2),
            Control("averages", "Averages", "By the analyzer itself.", _AS_IT_IS),
            Control("if_bandwidth", "IF bandwidth", "Such as 1 kHz. An 8510 has none.", _AS_IT_IS),
            Control("power", "Power", "Of the source, in dBm.", _AS_IT_IS),
            Control(
                "attenuation",
                "Attenuators",
                "In dB: one value for both ports, or two, such as 10,0.",
                _AS_IT_IS,
                width=4,
            ),
        ],
        "Standards and solving": [
            choice("thru", "Thru", "The kit's line that joins the ports."),
            Control("lines", "Lines", "Besides the thru, with commas.", "automatic", width=3),
            Control(
                "standards",
                "Further standards",
                "One-ports beyond the three: all, none, or names with commas.",
                "automatic",
                width=3,
            ),
            Control(
                "line_impedance",
                "Lines' impedance from",
                "Type kit, load, or a capacitance such as 1.49 pF/cm.",
                "kit",
                width=3,
            ),
            choice("match_port", "Load on", "The port whose load is used."),
            choice("load_model", "Load model", "The circuit that is fitted to the load."),
            choice("known_reflect", "Known reflect", "The one whose definition you trust."),
            tick("port_by_port", "One port at a time", "For a kit with one of each standard."),
            tick("isolation", "Correct leakage", "It is measured with the loads connected."),
            tick(
                "no_bridge",
                "Solve each point by itself",
                "Spikes then stay where the standards cannot fix the result.",
            ),
        ],
        "Your probes' own coefficients": [
            Control("c_open", "C-open", "As printed on the probes' box.", "such as -6.5 fF"),
            Control("l_short", "L-short", "", "such as 3.3 pH"),
            Control("l_term", "L-term", "", "such as -0.4 pH"),
        ],
        "Switch terms": [
            choice(
                "switch_terms",
                "Switch terms",
                "The idle port's match. An analyzer with three samplers cannot measure it.",
            ),
            Control(
                "reciprocal_devices",
                "Reciprocal devices",
                "How many unlike passive two-ports you will connect, from 3 to 9.",
                "3",
                width=3,
            ),
            tick("all_waves", "Store all eight waves", "At every step, which takes longer."),
        ],
        "Noise and checks": [
            Control(
                "sweeps",
                "Sweeps of each standard",
                "They are averaged, and their scatter gives the noise for uncertainties.",
                "1",
                width=3,
            ),
            Control(
                "noise",
                "Noise",
                "The rms noise of a raw ratio, if you know it, such as 0.0003.",
                "not stated",
                width=3,
            ),
            choice("earlier", "Earlier calibration", "Of this bench. It shows mixed-up standards."),
            tick("ignore_checks", "Ignore checks", "A wrong reading then only leaves a warning."),
        ],
        "Connection": [
            Control("ports", "Test ports", "Of a PNA or an R&S, such as 3,4.", "1,2", width=3),
            Control("timeout", "Timeout", "The wait for a reply, such as 20 s.", width=3),
        ],
    }
)

VERIFY = Form(
    {
        "": [choice("device", "Connect", width=4), _PORT],
        "Limits": [
            Control("reflection_limit", "Reflection limit", "For the error of S11 and S22."),
            Control("transmission_limit", "Transmission limit", "For the error of S21 and S12."),
            Control(
                "drift",
                "Drift",
                "To count in the uncertainty, as a change in S.",
                "the largest logged",
            ),
            tick(
                "normalised",
                "Judge by uncertainty",
                "The error must lie within the joint uncertainty of calibration and device.",
            ),
        ],
    }
)

DRIFT = Form(
    {
        "": [choice("reference", "Standard", width=4), _PORT],
        "Limit and repeated checks": [
            Control("limit", "Limit", "The largest change in S."),
            Control("count", "Number of checks", "0 goes on until one fails.", "1"),
            Control("interval", "Interval", "The wait between checks.", "60 s"),
        ],
    }
)

UPLOAD = Form(
    {
        "": [Control("cal_set", "Cal set", "", "such as 3", width=6)],
        "Checks of the upload": [
            tick("no_compare", "Skip the test sweeps", "They confirm the analyzer's correction."),
            tick("ignore_checks", "Ignore checks", "Upload to another analyzer or sweep too."),
        ],
    }
)
REPEAT = Form({"": [choice("repeat", "Standard to repeat", width=6)]})
SAVE_LOAD = Form({"": [Control("save_load", "Save the load as", "", "load.s1p", width=6)]})

# The choices that are the same for every kit and folder.
PORTS = {"1": "Port 1", "2": "Port 2"}
LOAD_MODELS = {
    "": "Usual for the kit",
    "auto": "Simplest that fits",
    "rl": "Series R-L",
    "rlc": "R-L with shunt C",
    "free": "Free, with echoes",
    "known": "As the kit defines it",
    "none": "Resistance only",
}
SWITCH_TERMS = {"": "From a fourth sampler", "reciprocal": "From reciprocal devices"}
