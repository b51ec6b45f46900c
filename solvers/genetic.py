"""A genetic algorithm on DEAP. It sees plans only through the power flow, with no help from the exact solvers."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from deap import base, tools

from networks.arrays import Ints
from solvers.linear import LinearLimits
from solvers.search import Search

CROSSOVER = 0.7
MUTATION = 0.6
ELITE = 2
STALL_GENERATIONS = 50

_RANDOM_LOCK = threading.Lock()


class Fitness(base.Fitness):  # type: ignore[misc]
    """Excess over the limits, cost, tie-break. DEAP compares them in turn, so that feasibility comes first."""

    weights = (-1.0, -1.0, -1.0)


class Individual(list[int]):
    """The number of units of each option."""

    def __init__(self, genes: list[int]) -> None:
        super().__init__(genes)
        self.fitness = Fitness()


def solve(search: Search) -> None:
    linear, size = search.linear, search.settings.population
    with _seeded(search.settings.seed):
        population = _scored(search, [_random_plan(linear) for _ in range(size)])
        best, stalled = tools.selBest(population, 1)[0], 0
        for _ in range(search.settings.generations):
            search.check()
            children = [Individual(parent) for parent in tools.selTournament(population, size, tournsize=2)]
            for first, second in zip(children[::2], children[1::2], strict=False):
                if random.random() < CROSSOVER:
                    tools.cxUniform(first, second, indpb=0.5)
            seen = {tuple(individual) for individual in population}
            for child in children:
                # A copy would teach nothing, and copies soon fill a population.
                if tuple(child) in seen or random.random() < MUTATION:
                    _mutate(child, linear)
                seen.add(tuple(child))
            population = tools.selBest(tools.selBest(population, ELITE) + _scored(search, children), size)
            best, stalled = (population[0], 0) if population[0].fitness > best.fitness else (best, stalled + 1)
            if stalled >= STALL_GENERATIONS:
                return


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """DEAP draws from the global generator. Borrow it, and leave it as it was."""
    with _RANDOM_LOCK:
        state = random.getstate()
        random.seed(seed)
        try:
            yield
        finally:
            random.setstate(state)


def _scored(search: Search, individuals: list[Individual]) -> list[Individual]:
    plans = np.array(individuals, dtype=np.int64)
    for row in np.flatnonzero(~search.linear.admits(plans)):
        _repair(plans[row], search.linear)
        individuals[row][:] = plans[row].tolist()
    for individual, rank in zip(individuals, search.ranks(plans), strict=True):
        individual.fitness.values = rank
    return individuals


def _some(most: int) -> int:
    """From 1 to `most`, each order of magnitude as likely as the next, which suits large and small units alike."""
    return int((most + 1) ** random.random())


def _random_plan(linear: LinearLimits) -> Individual:
    plan = Individual([0] * len(linear.upper))
    for option in random.sample(range(len(plan)), _some(linear.max_sites)):
        plan[option] = _some(linear.upper[option])
    return plan


def _mutate(plan: Individual, linear: LinearLimits) -> None:
    """Add units, remove units, or move them to another option."""
    used = [option for option, units in enumerate(plan) if units]
    kind = random.random() if used else 0.0
    target = random.choice(used) if used and random.random() < 0.4 else random.randrange(len(plan))
    if kind < 0.25:
        plan[target] += _some(max(plan) or linear.upper[target])
        return
    source = random.choice(used)
    units = plan[source] if random.random() < 0.3 else _some(plan[source])
    plan[source] -= units
    if kind > 0.4:
        plan[target] += units


def _repair(plan: Ints, linear: LinearLimits) -> None:
    """Take units away at random until the plan is within the linear limits."""
    np.minimum(plan, linear.upper, out=plan)
    sites = sorted(set(linear.site[plan > 0].tolist()))
    for site in random.sample(sites, max(len(sites) - linear.max_sites, 0)):
        plan[linear.site == site] = 0
    for broken in np.flatnonzero(linear.rows @ plan > linear.allowed):
        row = linear.rows[broken]
        while (over := row @ plan - linear.allowed[broken]) > 0:
            option = random.choice(np.flatnonzero(row * plan).tolist())
            plan[option] -= random.randint(1, min(plan[option], int(np.ceil(over / row[option]))))
