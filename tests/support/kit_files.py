"""Kits written as a user would write them."""

import numpy as np

from vnacal.kits.loading import load_kit


def write_kit(folder, *standards, top=""):
    """The standards start on line 3 of the file."""
    path = folder / "kit.yaml"
    lines = [top or "format: 1", "standards:", *(f"  {standard}" for standard in standards)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def make_kit(folder, *standards, top=""):
    return load_kit(write_kit(folder, *standards, top=top))


def write_touchstone(path, f, s, z0=50):
    """`s` is (N,) or (N, 2, 2)."""
    columns = np.asarray(s, dtype=complex).T.reshape(-1, len(f))
    parts = [part for column in columns for part in (column.real, column.imag)]
    np.savetxt(path, np.column_stack([f, *parts]), header=f"Hz S RI R {z0}")
