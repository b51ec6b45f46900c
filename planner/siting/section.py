"""The scenario of a siting study, with its own sections [siting] and [solver]."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidatorFunctionWrapHandler, WrapValidator

from planner.errors import Fault, InputError
from planner.load.section import LoadSection, load_faults
from planner.network import NetworkSection, load_network
from planner.scenario.base import Draft, Scenario
from planner.scenario.schema import Count, NonNegative, Number, Positive, Section, one_of
from planner.wind.section import WindSection, wind_faults
from planner.wind.turbines import Turbines
from solvers.problem import Limits
from solvers.registry import METHODS
from solvers.search import Settings

MIN_POWER_FACTOR = 0.5


def _check_candidates(candidates: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Before the union sees it, which would report one fault for each of its members."""
    if candidates != "all":
        if not (isinstance(candidates, list) and candidates and all(type(bus) is int for bus in candidates)):
            raise ValueError('give bus indices as whole numbers in square brackets, such as [19, 23], or "all".')
        bus, count = Counter(candidates).most_common(1)[0]
        if count > 1:
            raise ValueError(f"bus {bus} is listed {count} times. List it once: a bus can take several turbines.")
    return validate(candidates)


def _check_power_factor(factor: float) -> float:
    if not MIN_POWER_FACTOR <= abs(factor) <= 1:
        raise ValueError(
            f"{factor:g} is out of range. Give {MIN_POWER_FACTOR:g} to 1 for turbines that inject reactive power,"
            f" or -{MIN_POWER_FACTOR:g} to -1 for turbines that absorb it."
        )
    return factor


Voltage = Annotated[NonNegative, Field(le=2)]


class SitingSection(Section):
    candidates: Annotated[tuple[int, ...] | Literal["all"], WrapValidator(_check_candidates)] = "all"
    objective: Literal["losses", "capacity"] = "losses"
    max_penetration: NonNegative | None = None
    max_mw_per_bus: NonNegative | None = None
    max_sites: Count | None = None
    v_min_pu: Voltage = Limits.v_min_pu
    v_max_pu: Voltage = Limits.v_max_pu
    max_loading_percent: Positive = Limits.max_loading_percent
    max_reverse_mw: NonNegative | None = None
    power_factor: Annotated[Number, AfterValidator(_check_power_factor)] = 1.0

    @classmethod
    def key_faults(cls, table: Any) -> Iterator[Fault]:
        low, high = table.get("v_min_pu", Limits.v_min_pu), table.get("v_max_pu", Limits.v_max_pu)
        if {type(low), type(high)} <= {int, float} and 0 <= high <= low <= 2:
            key = "v_min_pu" if "v_min_pu" in table else "v_max_pu"
            yield Fault(key, f"no voltage is above {low:g} and below {high:g}. Make v_min_pu < v_max_pu.")

    @property
    def limits(self) -> Limits:
        return Limits(**self.model_dump(exclude={"candidates", "objective", "power_factor"}))

    @property
    def mvar_per_mw(self) -> float:
        """Injected; negative where the turbines absorb."""
        return math.copysign(math.tan(math.acos(abs(self.power_factor))), self.power_factor)


class SolverSection(Section):
    method: Annotated[str, one_of(METHODS)] = "minlp"
    gap: Annotated[NonNegative, Field(lt=1)] = Settings.gap
    time_limit_s: Positive = Settings.time_limit_s
    seed: Count = Settings.seed
    population: Annotated[Count, Field(ge=4, le=100_000)] = Settings.population
    generations: Annotated[Count, Field(ge=1)] = Settings.generations

    @property
    def settings(self) -> Settings:
        return Settings(**self.model_dump(exclude={"method"}))


class SitingScenario(Scenario):
    network: NetworkSection = NetworkSection()
    wind: WindSection = WindSection()
    load: LoadSection = LoadSection()
    turbines: Turbines
    siting: SitingSection = SitingSection()
    solver: SolverSection = SolverSection()


def siting_faults(draft: Draft) -> Iterator[Fault]:
    yield from wind_faults(draft)
    yield from load_faults(draft)
    section = draft.section("network", NetworkSection)
    if section is None or not (section.builtin or section.file or "network" in draft.supplied):
        return
    try:
        network = load_network(section, draft)
    except InputError as error:
        yield from error.faults
        return
    if isinstance(candidates := draft.table("siting").get("candidates"), list):
        yield from network.bus_faults("siting.candidates", [bus for bus in candidates if type(bus) is int])
