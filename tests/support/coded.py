"""Expects an error or a warning by its code."""

from contextlib import contextmanager

import pytest

import vnacal


@contextmanager
def refused(code, kind=vnacal.InputError, match=None):
    with pytest.raises(kind, match=match) as caught:
        yield caught
    assert caught.value.code == code, caught.value


@contextmanager
def warned(code, match=None):
    with pytest.warns(vnacal.FindingWarning, match=match) as caught:
        yield caught
    found = [each.message for each in caught if each.category is vnacal.FindingWarning]
    assert code in [each.finding.code for each in found], found
