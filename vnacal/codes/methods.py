"""Solving."""

CODES: dict[str, str] = {
    # What a method needs of the kit and the sweep
    "kit-lacks-standard": "The kit has no standard that can fill one of the method's roles.",
    "pair-unequal": "The kit's standards differ between the ports, which the method forbids.",
    "standards-alike": "The kit defines two standards as almost the same reflection in some band.",
    "line-left-out": "A line is not used, since the kit does not define it as one like the others.",
    "repeated-frequency": "Two readings at one frequency differ, so each has its own error terms.",
    "outside-band": "A frequency lies outside the band of the data that is to be interpolated.",
    "grid-too-coarse": "Data changes too much between its points to be interpolated.",
    # Where the readings say too little
    "zero-transmission": "A line's S21 or S12 is exactly zero, so it was probably not measured.",
    "singular-band": "The method is nearly singular in some band, so results there are unreliable.",
    "mostly-singular": "LRRM is well conditioned at too few points to bridge the rest.",
    "singular-end": "The sweep ends in a singular band, which LRRM bridges from one side only.",
    "line-ambiguous": "The load reflects too much for the unknown line to be told from its twin.",
    "reflection-sign": "The sign of every corrected S11 and S22 may be wrong.",
    "transmission-sign": "The sign of every corrected S21 and S12 may be wrong.",
    "sliding-load-no-circle": "A sliding load's positions do not fix the centre of their circle.",
    "budget-unsolvable": "There is no solution once one input is off by its stated uncertainty.",
    # Standards that are not as the kit says
    "bridge-misfit": "A reflect is far from the smooth curve that bridges a singular band.",
    "reflect-magnitude": "A solved reflect is much larger or smaller than the kit's.",
    "reflect-phase": "A solved reflect turns far from the kit's phase.",
    "reflects-disagree": "The open and the short imply different lines for the unknown thru.",
    "thru-not-flush": "The reflects lie before the reference planes, so the thru is not flush.",
    "thru-misfit": "The thru does not transmit as the kit says.",
    "lines-misfit": "The corrected lines are not matched lines of the kit's lengths.",
    "lines-delay": "The lines' delay is far from the kit's.",
    "standards-misfit": "There are more known standards than unknowns, and they do not agree.",
    "sliding-load-misfit": "A sliding load and a fixed load do not agree.",
    # LRRM's load
    "load-misfit": "The load does not fit the model that was taken for it.",
    "load-model-too-simple": "The load fits a more detailed model than the one that was asked for.",
    "load-model-undetermined": "The readings do not determine the load model that was asked for.",
    "load-inductance-unseen": "The load's inductance does not show, so the kit's is kept.",
    "load-uncertain": "The readings determine the load's reflection only roughly.",
    "load-fit-noisy": "The readings are too noisy for any load to make the reflect lossless.",
    # The impedance of TRL's lines
    "load-not-resistive": "The load does not read as its resistance at the low end of the band.",
    "line-impedance-uncertain": "The load shows the lines' impedance only roughly.",
    "line-dielectric-loss": "The lines' dielectric is too lossy for their impedance to be found.",
    "line-dispersion": "The lines are too dispersive for their impedance to be found.",
}
