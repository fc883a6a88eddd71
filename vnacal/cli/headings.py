"""The headings under which several commands list their options.

MAIN is shown first and GENERAL last; the others follow the order of a command's parameters.
"""

ARGUMENTS = "Arguments"
MAIN = "Main options"
SWEEP = "Sweep (default: as in config.yaml, else as the analyzer is set)"
OWN_SWEEP = "Sweep (default: as in the calibration)"
PROBES = "Probes (default: the kit's own)"
STANDARDS = "Standards"
LRRM = "LRRM only"
READING = "Reading the files"
LABELS = "Labels"
DEEMBEDDING = "De-embedding"
PLANES = "Moving the reference planes"
UNCERTAINTY = "Uncertainty"
CHECKS = "Checks"
GENERAL = "General options"
