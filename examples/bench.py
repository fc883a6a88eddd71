"""At the bench: a guided LRRM calibration with an operator of your own, then one device.

    python examples/bench.py [RESOURCE]

A prober's script would move its chuck where this one waits for Enter. If it is interrupted, running
it again goes on from the next standard.
"""

import sys

import vnacal


class Person(vnacal.Operator):
    def prompt(self, step: vnacal.Step) -> None:
        input(f"{step.title}. {step.prompt} [Enter] ")

    def review(self, step: vnacal.Step, network: object, problems: list[str]) -> vnacal.Action:
        for problem in problems:
            print(problem)
        return vnacal.Action.REPEAT if problems else vnacal.Action.CONTINUE

    def notice(self, text: str) -> None:
        print(text)


def main(resource: str = "sim") -> None:
    sweep = vnacal.Sweep(1e9, 40e9, 201, power_dbm=0)
    with vnacal.connect(resource) as vna:
        cal = vnacal.calibrate(
            vna, "iss-101-190", sweep=sweep, operator=Person(), out="wafer.cal", resume=True
        )
        print(f"The load's inductance is {cal.figures['load_inductance_h'] * 1e12:.1f} pH.")
        input("Land on the device. [Enter] ")
        vnacal.write_network(vnacal.measure(vna, cal), "device.s2p")


if __name__ == "__main__":
    main(*sys.argv[1:])
