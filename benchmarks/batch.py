"""Times `vnacal apply` on a batch of files, beside a plain scikit-rf loop over the same files.

Each runs as its own process, start-up included, and both write full precision.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import skrf

import vnacal

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.synthetic import Bench, amplifier, two_port

SCIKIT_RF_LOOP = """
import sys
from pathlib import Path
import numpy as np, skrf
from skrf.calibration import EightTerm

terms = dict(np.load("terms.npz"))
cal = EightTerm.from_coefs(skrf.Frequency.from_f(terms.pop("f"), unit="Hz"), terms)
Path("theirs").mkdir()
for path in sorted(Path("lot").iterdir()):
    cal.apply_cal(skrf.Network(str(path))).write_touchstone(f"theirs/{path.stem}")
"""
# A child's peak memory starts from its parent's, so the parent must be small.
LAUNCHER = """
import subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
if sys.platform == "linux":
    import resource
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
else:
    print("nan")
"""


def prepare(folder, files, points):
    f = np.linspace(45e6, 50e9, points)
    bench = Bench(f, noise=3e-4)
    raw = {n: bench.measure_pair(g) for n, g in (("open", 1), ("short", -1), ("match", 0))}
    raw["thru"] = bench.measure(two_port(f, s21=1, s12=1))
    cal = vnacal.solve(vnacal.load_kit("ideal"), raw, "solr", switch_terms=bench.switch_terms)
    cal.save(folder / "bench.cal")
    np.savez(folder / "terms.npz", f=f, **cal.eight_terms())
    for number in range(files):
        path = folder / "lot" / f"die{number:05}.s2p"
        vnacal.write_network(bench.measure(amplifier(f)), path, durable=False)
        if number < max(files // 10, 1):
            (folder / "tenth").mkdir(exist_ok=True)
            os.link(path, folder / "tenth" / path.name)


def timed(folder, *words):
    """Seconds, and the peak memory of the largest process in MB where the system tells it."""
    start = time.perf_counter()
    command = [sys.executable, "-c", LAUNCHER, sys.executable, *words]
    run = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
    return time.perf_counter() - start, float(run.stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=2000)
    parser.add_argument("--points", type=int, default=801)
    arguments = parser.parse_args()
    apply = ("-m", "vnacal", "apply", "bench.cal")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        prepare(folder, arguments.files, arguments.points)
        runs = {
            "scikit-rf loop": timed(folder, "-c", SCIKIT_RF_LOOP),
            "vnacal apply": timed(folder, *apply, "lot", "--out", "ours"),
            "vnacal apply --jobs 1": timed(folder, *apply, "lot", "--out", "ours1", "--jobs", "1"),
        }
        _, tenth_mb = timed(folder, *apply, "tenth", "--out", "ours2", "--jobs", "1")
        difference = max(
            np.abs(
                vnacal.read_network(path).s - skrf.io.Touchstone(folder / "theirs" / path.name).s
            ).max()
            for path in sorted((folder / "ours").iterdir())[::50]
        )
    print(f"{arguments.files} files of {arguments.points} points, {os.cpu_count()} cores")
    print(f"{'':24}{'seconds':>8}{'speed':>8}{'peak MB':>9}")
    for label, (seconds, peak_mb) in runs.items():
        print(f"{label:24}{seconds:8.1f}{runs['scikit-rf loop'][0] / seconds:7.1f}x{peak_mb:9.0f}")
    print(f"Peak with --jobs 1 and a tenth of the files: {tenth_mb:.0f} MB")
    print(f"Largest difference between the results, in every 50th file: {difference:.1e}")


if __name__ == "__main__":
    main()
