"""An operator that follows a script, for tests of guided calibrations."""

import numpy as np

import vnacal
from vnacal.measurement.simulation import connect_standard

KIT = vnacal.load_kit("iss-101-190")
SWEEP = vnacal.Sweep(1e9, 40e9, 51)
QUIET = "sim?noise=0"
EXACT = 1e-6


class Scripted(vnacal.Operator):
    """`prompts` and `reviews` map a step's name to the answers for its visits, in turn.

    A prompt's answer may be a pair of standards, which are then connected in place of the right
    ones. When the answers run out, it behaves as the unattended operator does.
    """

    def __init__(self, vna=None, prompts=None, reviews=None):
        self.vna = vna
        self.prompts = {name: list(answers) for name, answers in (prompts or {}).items()}
        self.reviews = {name: list(answers) for name, answers in (reviews or {}).items()}
        self.steps, self.swept, self.problems, self.notices = [], [], [], []
        self.findings = []

    @property
    def prompted(self):
        return [step.name for step in self.steps]

    def prompt(self, step):
        self.steps.append(step)
        answer = (self.prompts.get(step.name) or [None]).pop(0)
        if isinstance(answer, tuple):
            return connect_standard(self.vna, KIT, *answer)
        return answer

    def progress(self, step, fraction):
        if self.swept[-1:] != [(len(self.steps), step.name)]:
            self.swept.append((len(self.steps), step.name))

    @property
    def measured(self):
        return [name for _, name in self.swept]

    def review(self, step, network, problems):
        self.problems += [(step.name, problem) for problem in problems]
        self.findings += step.findings
        if self.reviews.get(step.name):
            return self.reviews[step.name].pop(0)
        return super().review(step, network, problems)

    def notice(self, text):
        self.notices.append(text)


def worst_error(vna, cal):
    """Of the corrected device on an emulator's bench, against the simulator's truth."""
    turn = vna.bench.turn_round if cal.one_path else None
    found = vnacal.measure(vna, cal, turn=turn).s
    if turn:
        turn()
    truth = vna.bench.truth(cal.f, z0_ohm=cal.kit.z0)
    ports = [port - 1 for port in ((1, 2) if cal.one_path else cal.ports)]
    return np.abs(found - truth[:, ports][:, :, ports]).max()
