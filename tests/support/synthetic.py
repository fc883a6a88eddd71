"""Raw data from known error boxes, computed by scikit-rf's cascading and none of our code."""

import numpy as np
import skrf
from skrf.calibration import terminate


def network(f, s):
    s = np.asarray(s, dtype=complex)
    return skrf.Network(frequency=skrf.Frequency.from_f(f, unit="Hz"), s=s, z0=50)


def two_port(f, s11=0, s21=0, s12=0, s22=0):
    entries = np.broadcast_arrays(s11, s12, s21, s22, f)[:4]
    return network(f, np.stack(entries, axis=-1).reshape(-1, 2, 2))


def delayed(f, delay_s):
    return np.exp(-2j * np.pi * f * delay_s)


def reflection(z, z0=50):
    return (z - z0) / (z + z0)


def amplifier(f):
    """Active and non-reciprocal."""
    return two_port(
        f,
        s11=0.8 * delayed(f, 9e-12),
        s21=-3 * delayed(f, 7e-12) / (1 + 1j * f / 40e9),
        s12=0.05j * delayed(f, 3e-12),
        s22=0.5 * delayed(f, 5e-12),
    )


class Bench:
    """Two cable-like error boxes, unequal switch terms and receiver noise, from a seed."""

    def __init__(self, f, seed=0, noise=0.0, switch=0.15):
        self.f, self.noise = f, noise
        self.rng = rng = np.random.default_rng(seed)

        def echo(size, longest_s):
            phase = np.exp(2j * np.pi * rng.random())
            return size * rng.uniform(0.5, 1) * phase * delayed(f, rng.uniform(0.3, 1) * longest_s)

        def box():
            path = delayed(f, rng.uniform(0.5e-9, 1e-9)) * (1 - 0.25 * np.sqrt(f / f[-1]))
            forward, back = (path * rng.uniform(0.85, 1) * echo(1, 0) ** 0.1 for _ in range(2))
            return two_port(f, echo(0.1, 3e-10), forward, back, echo(0.2, 8e-10))

        self.left, self.right = box(), box().flipped()
        self.switch_terms = tuple(network(f, echo(switch, 1e-9)) for _ in range(2))

    def measure(self, device):
        raw = terminate(self.left**device**self.right, *self.switch_terms)
        real, imaginary = self.rng.normal(scale=self.noise / np.sqrt(2), size=(2, *raw.s.shape))
        return network(self.f, raw.s + real + 1j * imaginary)

    def measure_pair(self, on_port1, on_port2=None):
        """One-port standards, given as reflections; the same on both ports by default."""
        on_port2 = on_port1 if on_port2 is None else on_port2
        return self.measure(two_port(self.f, s11=on_port1, s22=on_port2))
