import numpy as np
import pandas as pd
import pytest

import planner
from planner.load.levels import load_levels
from planner.load.section import LoadSection
from planner.siting.inputs import build_problem, prepare
from planner.wind.distributions import Distribution
from planner.wind.section import WindSection
from planner.wind.states import wind_states
from planner.wind.turbines import Turbine

CURVE = {"rated_mw": 1, "cut_in_m_s": 4, "rated_m_s": 14, "cut_out_m_s": 25}
WEIBULL = {"family": "weibull", "shape": 2, "scale": 8}


def capacity_factors(wind, *turbines, series=None):
    states = wind_states(WindSection(**wind), [Turbine(name="T", **CURVE | keys) for keys in turbines], series)
    return states.probability @ states.output


def binned_output(speed):
    middle = np.floor(speed) + 0.5
    return np.where(middle < 25, np.clip((middle - 4) / 10, 0, 1), 0)


def test_the_published_case_has_the_120_states_worked_out_separately(published_problem):
    problem = build_problem(prepare(planner.load_scenario("rural41-published")))
    for name in ("output", "load_level", "probability", "bus", "unit_mw"):
        np.testing.assert_allclose(getattr(problem, name), getattr(published_problem, name), atol=1e-12)
    assert problem.limits == published_problem.limits


def test_weibull_wind_in_another_unit_and_at_another_height_follows_the_closed_form():
    edges = np.arange(60.0)
    scale = 8 * 8 ** (1 / 7)
    expected = -np.diff(np.exp(-((edges / scale) ** 2))) @ binned_output(edges[:-1])
    wind = {"distribution": WEIBULL | {"scale": 8 * 3.6}, "unit": "km/h", "height_m": 10}
    assert capacity_factors(wind, {"hub_height_m": 80}) == pytest.approx([expected], abs=1e-12)


def test_each_turbine_type_keeps_the_capacity_factor_that_it_has_alone():
    wind = {"distribution": WEIBULL, "height_m": 10}
    types = [{"hub_height_m": 40}, {"hub_height_m": 110, "rated_m_s": 11.5, "cut_out_m_s": 20}]
    assert capacity_factors(wind, *types) == pytest.approx([capacity_factors(wind, keys)[0] for keys in types])


def test_sand_point_matches_its_hours_as_pvlib_reads_them():
    import pvlib

    hours = pvlib.iotools.read_tmy3(f"{pvlib.__path__[0]}/data/703165TY.csv")[0].wind_speed
    expected = binned_output(hours * 8 ** (1 / 7)).mean()
    assert capacity_factors({"builtin": "sand-point"}, {"hub_height_m": 80}) == pytest.approx([expected])
    assert capacity_factors({"height_m": 10}, {"hub_height_m": 80}, series=hours) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("parameters", "below_5"),
    [
        ({"family": "rayleigh", "scale": 4}, 1 - np.exp(-25 / 32)),
        ({"family": "gamma", "shape": 2, "scale": 5}, 1 - 2 / np.e),
        ({"family": "lognormal", "shape": 0.5, "scale": 5}, 0.5),
        ({"family": "gev", "shape": 0.5, "location": 4, "scale": 1}, np.exp(-(1.5**-2))),
        ({"family": "johnson_sb", "gamma": 0, "delta": 1, "location": 0, "scale": 10}, 0.5),
        ({"family": "logistic", "location": 5, "scale": 5}, 1 - (1 + np.exp(-1)) / 2),
        ({"family": "weibull", "shape": 1, "scale": 5, "calm_fraction": 0.2}, 1 - 0.8 / np.e),
        (
            {"family": "weibull_mixture", "weights": [0.25, 0.75], "shapes": [1, 2], "scales": [5, 2.5]},
            1 - 0.25 / np.e - 0.75 / np.e**4,
        ),
    ],
)
def test_parameters_mean_what_the_manual_says(parameters, below_5):
    assert Distribution(**parameters).probability_below(np.array([5.0])) == pytest.approx([below_5])


def test_a_wrong_unit_and_an_unknown_height_are_warned_of():
    warnings = " ".join(prepare(planner.load_scenario("rural41-published")).warnings)
    assert "plausible in km/h" in warnings
    assert "not scaled to the hub height" in warnings
    assert prepare(planner.load_scenario("rural41")).warnings == ()


def test_a_load_series_keeps_its_peak_minimum_and_mean():
    series = pd.Series(np.random.default_rng(0).uniform(2, 9, 1000))
    levels = load_levels(LoadSection(), series)
    figures = [levels.level.max(), levels.level.min(), levels.level @ levels.probability]
    assert figures == pytest.approx(np.array([series.max(), series.min(), series.mean()]) / series.max())
