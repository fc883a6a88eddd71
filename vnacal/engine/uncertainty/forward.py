"""The way from a device to its reading, which is the opposite of correcting it."""

import numpy as np

from vnacal.engine.error_terms import (
    ErrorTerms,
    cascade_matrix,
    correct,
    correct_reflection,
    turned_terms,
    twelve_terms,
)
from vnacal.engine.methods.port_fit import uncorrected
from vnacal.engine.numerics.arrays import Complex, flipped, split, two_port
from vnacal.engine.problem import Connection


def behind_junction(junction: Complex, s: Complex, port: int) -> Complex:
    """An (N, 1, 1) or (N, 2, 2) device with a two-port before one port, its port 1 outward."""
    if port == 2 and s.shape[1] == 2:
        return flipped(behind_junction(junction, flipped(s), 1))
    j11, j21, j12, j22 = split(junction)
    loop = 1 / (1 - j22 * s[:, 0, 0])
    first = j11 + j21 * j12 * s[:, 0, 0] * loop
    if s.shape[1] == 1:
        return first[:, None, None]
    _, s21, s12, s22 = split(s)
    return two_port(first, s21 * j21 * loop, s12 * j12 * loop, s22 + s21 * s12 * j22 * loop)


def connected(terms: ErrorTerms, connection: Connection, raw: Complex) -> Complex:
    """What the terms say was connected, as (N, 2, 2). What was not measured is zero."""
    if _as_two_port(terms, connection):
        return correct(terms, raw)
    s = np.zeros_like(raw)
    for port in connection.ports:
        s[:, port - 1, port - 1] = correct_reflection(terms, raw[:, port - 1, port - 1], port)
    return s


def reading_of(terms: ErrorTerms, connection: Connection, s: Complex) -> Complex:
    """The inverse of `connected`."""
    if terms.model == "16-term":
        t = cascade_matrix(terms)
        waves = t[:, :, :2] @ s + t[:, :, 2:]
        return _with_switch(waves[:, :2] @ np.linalg.inv(waves[:, 2:]), terms)
    raw = np.zeros_like(s)
    if not _as_two_port(terms, connection):
        for port in connection.ports:
            raw[:, port - 1, port - 1] = uncorrected(terms.of_port(port), s[:, port - 1, port - 1])
        return raw
    twelve = turned_terms(terms) if terms.model == "6-term" else twelve_terms(terms)
    for near, far in ((port - 1, 2 - port) for port in connection.ports):
        directivity, match, tracking = twelve.of_port(near + 1)
        load, leak, through = (
            twelve.both(term)[near] for term in ("load match", "isolation", "transmission tracking")
        )
        passed = s[:, far, near] / (1 - load * s[:, far, far])
        seen = s[:, near, near] + passed * load * s[:, near, far]
        raw[:, near, near] = directivity + tracking * seen / (1 - match * seen)
        raw[:, far, near] = leak + through * passed / (1 - match * seen)
    return raw


def _as_two_port(terms: ErrorTerms, connection: Connection) -> bool:
    return connection.through or terms.model == "16-term"


def _with_switch(s: Complex, terms: ErrorTerms) -> Complex:
    forward, reverse = terms.both("switch term")
    s11, s21, s12, s22 = split(s)
    m21, m12 = s21 / (1 - s22 * forward), s12 / (1 - s11 * reverse)
    return two_port(s11 + s12 * m21 * forward, m21, m12, s22 + s21 * m12 * reverse)
