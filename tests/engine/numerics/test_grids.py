import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from support.findings import stops
from support.synthetic import delayed
from vnacal import InputError, read_network
from vnacal.engine.numerics.grids import describe_grid, resample, same_grid, subset_indices

pytestmark = pytest.mark.filterwarnings("error")

WIDE = np.linspace(45e6, 50e9, 801)
ROUND = np.linspace(1e9, 21e9, 201)
NARROW = np.linspace(10e9, 10e9 + 80e3, 801)
LOGARITHMIC = np.geomspace(45e6, 50e9, 101)


def saved(f, form, unit=1e9):
    return np.array([float(form % (value / unit)) * unit for value in f])


@pytest.mark.parametrize("f", [WIDE, LOGARITHMIC], ids=["linear", "logarithmic"])
@pytest.mark.parametrize("form", ["%.6g", "%.7g", "%.9g", "%.3f", "%.4f", "%.6f", "%.9f"])
def test_the_rounding_of_a_file_is_allowed(f, form):
    assert same_grid(f, saved(f, form))
    assert same_grid(saved(f, form), f)
    assert same_grid(saved(f, "%.6g"), saved(f, form))
    assert_array_equal(subset_indices(f, saved(f[3::7], form)), np.arange(len(f))[3::7])


def test_single_precision_is_allowed():
    assert same_grid(WIDE, WIDE.astype(np.float32).astype(float))


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (WIDE, WIDE + 1e5),
        (WIDE, WIDE * (1 + 1e-5)),
        (WIDE, saved(WIDE + 1e6, "%.3f")),
        (saved(WIDE, "%.3f"), saved(WIDE, "%.3f") + 1e5),
        (ROUND, ROUND + 1e3),
        (ROUND, ROUND + 1e6),
        (ROUND, np.linspace(1e9, 21.0004e9, 201)),
        (ROUND, ROUND + 3e5 * (np.arange(201) == 77)),
        (NARROW, NARROW + 100),  # each point is its neighbour
        (NARROW, NARROW + 10),
        (NARROW, saved(NARROW, "%.6g")),
        (np.array([1e9]), np.array([1.0004e9])),
        (ROUND, ROUND[:-1]),
    ],
)
def test_other_grids_are_told_apart(a, b):
    assert not same_grid(a, b)
    assert not same_grid(b, a)


@given(
    start=st.floats(1e6, 1e11),
    step=st.floats(1, 1e9),
    points=st.integers(2, 50),
    shift=st.floats(0.3, 3),
)
def test_a_point_is_never_taken_for_its_neighbour(start, step, points, shift):
    f = start + step * np.arange(points)
    assert not same_grid(f, f + shift * step)
    indices = subset_indices(f, saved(f, "%.6g"))
    assert indices is None or np.abs(f[indices] - saved(f, "%.6g")).max() <= 0.26 * step


def test_subsets():
    assert_array_equal(subset_indices(NARROW, NARROW[[5, 5, 6, 800]]), [5, 5, 6, 800])
    assert subset_indices(NARROW, saved(NARROW, "%.8g")) is None
    assert subset_indices(ROUND, np.array([1e9, 1.05e9])) is None
    assert subset_indices(ROUND, np.array([21e9, 21.1e9])) is None


@pytest.mark.parametrize("rows", [1, 2, 10, 11, 12])
def test_a_sweep_of_power_may_have_any_number_of_rows(rows):
    grid = np.linspace(1e9, 3e9, 11)
    assert_array_equal(subset_indices(grid, np.full(rows, 2e9)), [5] * rows)
    steps = np.sort(np.arange(rows) % 3) * 5
    assert_array_equal(subset_indices(grid, grid[steps]), steps)
    assert_array_equal(subset_indices(grid + 1e9 / 3, np.full(rows, 2.333333e9)), [5] * rows)
    assert subset_indices(grid, np.full(rows, 2.01e9)) is None


@pytest.mark.parametrize("form", ["%.1f", "%.2f"])
def test_a_whole_sweep_with_few_decimals_is_no_sweep_of_power(form):
    grid = np.linspace(1e9, 2e9, 1001)
    assert subset_indices(grid, saved(grid, form)) is None


def test_description():
    assert describe_grid(WIDE) == "801 points from 45 MHz to 50 GHz"
    assert describe_grid(NARROW[1:2]) == "1 point at 10.0000001 GHz"


def terms(f):
    tracking = delayed(f, 3e-9) * (1 - 0.3 * np.sqrt(f / 50e9)) * (1 + 0.02 * delayed(f, 1e-9))
    echoes = 0.05 * delayed(f, 0.1e-9) + 0.04 * delayed(f, 1.2e-9) + 0.03 * delayed(f, 2.9e-9)
    return np.stack([tracking, echoes, np.zeros_like(echoes)], axis=1)


BETWEEN = np.linspace(0.5e9, 49.5e9, 333)


def test_fast_rotation_and_echoes_are_followed():
    result = resample(WIDE, terms(WIDE), BETWEEN, what="the terms")
    assert_allclose(result, terms(BETWEEN), atol=2e-4)
    assert not result[:, 2].any()


def test_uneven_steps():
    f = np.concatenate([[0], np.linspace(10e6, 1e9, 100), np.linspace(1.1e9, 50e9, 490)])
    assert_allclose(resample(f, terms(f), BETWEEN, what="x"), terms(BETWEEN), atol=2e-3)


def test_points_that_coincide_get_the_very_values():
    values = terms(WIDE)
    assert_array_equal(resample(WIDE, values, saved(WIDE[::5], "%.6g"), what="x"), values[::5])
    mixed = resample(WIDE, values, np.array([WIDE[0], 1e9, WIDE[-1]]), what="x")
    assert_array_equal(mixed[[0, 2]], values[[0, -1]])


def test_the_shape_is_kept():
    s = terms(WIDE)[:, [0, 1, 1, 0]].reshape(-1, 2, 2)
    assert resample(WIDE, s, BETWEEN, what="x").shape == (333, 2, 2)


def test_a_trace_of_noise_is_no_reason_to_refuse():
    noise = np.random.default_rng(0).normal(scale=1e-3, size=(801, 2)).view(complex)[:, 0]
    assert np.abs(resample(WIDE, noise, BETWEEN, what="x")).max() < 0.01


def test_repeated_frequencies_are_averaged():
    f, values = np.array([1e9, 2e9, 2e9, 3e9]), np.array([0.5, 0.4, 0.6, 0.5])
    assert_allclose(resample(f, values, np.array([1.5e9]), what="x"), 0.5)


@pytest.mark.parametrize("wanted", [[44e6, 1e9], [1e9, 50.001e9]])
def test_nothing_is_extrapolated(wanted):
    with stops("outside-band", InputError, "the terms"):
        resample(WIDE, terms(WIDE), np.array(wanted), what="the terms")


@pytest.mark.parametrize("points", [11, 21, 101, 151, 201, 301])
def test_too_coarse_a_grid_is_refused(points):
    f = np.linspace(45e6, 50e9, points)
    with stops("grid-too-coarse", InputError, "the terms"):
        resample(f, terms(f), BETWEEN, what="the terms")


def test_a_gap_between_bands_is_refused_only_where_it_is_used():
    f = np.concatenate([WIDE[:100], WIDE[300:]])
    inside = np.array([3e9, 30e9])
    assert_allclose(resample(f, terms(f), inside, what="x"), terms(inside), atol=2e-4)
    with stops("grid-too-coarse", InputError):
        resample(f, terms(f), np.array([10e9]), what="x")


@pytest.mark.parametrize("name", ["match.s1p", "open.s1p", "short.s1p", "thru.s2p"])
def test_real_kit_data_predict_their_own_missing_points(real_data, name):
    data = read_network(real_data / "coax-40g" / f"kit_{name}")
    result = resample(data.f[::2], data.s[::2], data.f[1:-1:2], what=name)
    # The data's own scatter sets the floor, so the yardstick is interpolation in polar form.
    polar = data[::2].interpolate(data[1:-1:2].frequency, coords="polar").s
    error, polar_error = (np.abs(s - data.s[1:-1:2]) for s in (result, polar))
    assert error.max() < 0.005
    assert np.median(error) < 1.2 * np.median(polar_error)
