import numpy as np
import pytest

from support.lrrm_cases import Truth, kit_of


@pytest.fixture
def truth():
    return Truth(np.linspace(1e9, 50e9, 50))


@pytest.fixture
def kit(tmp_path):
    return kit_of(tmp_path)
