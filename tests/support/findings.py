"""Asserts on findings by their codes and fields."""

from contextlib import contextmanager

import pytest

import vnacal

# What only a mistake at the bench gives.
SLIPS = {
    *("open-short-swapped", "switch-terms-swapped", "switch-terms-applied-twice"),
    *("weak-port", "dead-port", "thru-delay-wrong"),
}


def about(finding):
    return finding.code, finding.standards, finding.port


@contextmanager
def stops(code, kind=vnacal.CheckError, match=None, **fields):
    """The block must raise an error whose first finding has this code and these fields."""
    with pytest.raises(kind, match=match) as raised:
        yield raised
    first = raised.value.findings[0]
    assert (first.code, {name: getattr(first, name) for name in fields}) == (code, fields)
