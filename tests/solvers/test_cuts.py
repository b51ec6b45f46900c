"""Every cut against the power flow of every plan that it speaks for."""

import dataclasses
import itertools

import numpy as np
import pytest

from solvers.evaluation import NETWORK_LIMITS, evaluate
from solvers.exact.lp import CutProgramme
from solvers.exact.region import Space
from solvers.exact.remainder import Remainder
from solvers.exact.tangents import Cut, Tangents
from solvers.exact.thermal import thermal_cuts
from solvers.linear import linear_limits
from tests.random_networks import plans_by_itertools, random_problem, ranked_by_enumeration

NETWORKS = (
    {},
    {"transformer": True, "voltage_dependent": True},
    {"meshed": True, "voltage_dependent": True},
    {"transformer": True, "two_slacks": True},
    {"held_voltage": True, "voltage_dependent": True},
)
CASES = list(enumerate(itertools.product(NETWORK_LIMITS, NETWORKS)))


@pytest.mark.parametrize(("seed", "case"), CASES)
def test_slopes_equal_finite_differences(seed, case):
    problem = random_problem(seed, binds=case[0], **case[1])
    tangents, rng = Tangents(problem), np.random.default_rng(seed)
    plan, step = rng.uniform(0, 2, problem.n_options), 1e-3 * rng.normal(size=problem.n_options)
    here, ahead, behind = (tangents.probe(plan + k * step) for k in (0, 1, -1))
    spots = tangents.spots(here, within=10.0)
    assert case[0] in {spot.limit for spot in spots}
    for tangent in (tangents.loss, *(lambda point, spot=spot: tangents.limit(point, spot) for spot in spots)):
        change = tangent(ahead).cut.at(ahead.plan) - tangent(behind).cut.at(behind.plan)
        assert tangent(here).cut.slope @ (2 * step) == pytest.approx(change, rel=1e-4, abs=1e-9)
    assert tangents.loss(here).cut.at(plan) == pytest.approx(evaluate(problem, plan[None])[0][0])


@pytest.mark.parametrize(("seed", "case"), CASES)
def test_no_cut_removes_a_feasible_plan_or_overstates_its_loss(seed, case):
    problem = random_problem(seed, binds=case[0], **case[1])
    plans, loss_mwh = ranked_by_enumeration(problem)
    tangents, space, rng = Tangents(problem), Space(problem, linear_limits(problem)), np.random.default_rng(seed)
    remainder, everything, checked = Remainder(space), plans_by_itertools(problem), 0
    for _ in range(12):
        lower, upper = np.sort([rng.choice(plans), rng.choice(everything)], axis=0)
        inside = ((plans >= lower) & (plans <= upper)).all(axis=1)
        point = tangents.probe(rng.uniform(lower, upper + 0.5))
        region = space.tighten(space.between(lower, upper), [])
        if cut := remainder.cut(tangents.loss(point), point, region):
            assert (plans[inside] @ cut.slope + cut.offset <= loss_mwh[inside] + 1e-6).all()
        for spot in tangents.spots(point, within=10.0):
            if cut := remainder.cut(tangents.limit(point, spot), point, region):
                for plan in rng.choice(plans[inside], 3):
                    assert cut.at(plan) <= tangents.limit(tangents.probe(plan), spot).cut.at(plan) + 1e-8
                assert (plans[inside] @ cut.slope + cut.offset <= 0).all()
                checked += 1
    assert checked


@pytest.mark.parametrize(("seed", "network"), list(enumerate(NETWORKS)))
def test_ratings_remove_large_plans_and_no_feasible_one(seed, network):
    problem = random_problem(seed, objective="capacity", **network)
    limits = dataclasses.replace(
        problem.limits, max_mw_per_bus=6 * problem.limits.max_mw_per_bus, max_penetration=None, max_loading_percent=100
    )
    problem = dataclasses.replace(problem, unit_mw=6 * problem.unit_mw, limits=limits)
    feasible, everything = ranked_by_enumeration(problem)[0], plans_by_itertools(problem)
    cuts = thermal_cuts(problem, Space(problem, linear_limits(problem)).tree, everything.max(axis=0))
    assert any((everything @ cut.slope + cut.offset > 0).any() for cut in cuts)
    assert all((feasible @ cut.slope + cut.offset <= 0).all() for cut in cuts)


def test_voltage_rise_is_not_certified_since_its_tangent_lies_above_it():
    problem = random_problem(0, binds="v_max_pu")
    tangents = Tangents(problem)
    here, there = tangents.probe(np.full(problem.n_options, 3)), tangents.probe(np.zeros(problem.n_options))
    (spot, *_) = (spot for spot in tangents.spots(here) if spot.limit == "v_max_pu")
    cut, doubts = tangents.limit(here, spot)
    assert doubts
    assert cut.at(there.plan) > tangents.limit(there, spot).cut.at(there.plan)


def test_the_bound_of_cuts_has_its_closed_form():
    lower, upper = np.array([0, 1]), np.array([4, 4])
    costs = [Cut(np.array([-2.0, -1.0]), 10.0), Cut(np.array([1.0, 0.0]), 0.0)]
    outcome = CutProgramme().solve(costs, [Cut(np.array([1.0, 1.0]), -4.0)], lower, upper)
    assert outcome.bound == pytest.approx(3.0)
    assert outcome.plan == pytest.approx([3, 1])
    assert CutProgramme().solve(costs, [Cut(np.array([1.0, 1.0]), -0.5)], lower, upper).bound == np.inf
