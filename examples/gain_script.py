"""A measurement script: the gain of the connected device, from several corrected sweeps.

python examples/gain_script.py CAL [RESOURCE]
"""

import sys

import numpy as np

import vnacal


def gain_db(calibration: str, resource: str = "sim", at_hz: float = 10e9) -> tuple[float, float]:
    """The mean and the scatter of |S21| in dB, at the point nearest to `at_hz`."""
    cal = vnacal.load_calibration(calibration)
    point = np.argmin(abs(cal.f - at_hz))
    with vnacal.connect(resource) as vna:
        gains = [sweep.s_db[point, 1, 0] for sweep in vnacal.stream(vna, cal, count=5)]
    return float(np.mean(gains)), float(np.std(gains, ddof=1))


if __name__ == "__main__":
    mean, scatter = gain_db(*sys.argv[1:3])
    print(f"Gain at 10 GHz: {mean:.2f} dB, scatter {scatter:.3f} dB")
