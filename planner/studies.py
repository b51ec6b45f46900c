"""The table of studies. A new study is one folder, and one entry here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from planner.errors import Fault
from planner.results import Result, SweepResult
from planner.scenario.base import Draft, Scenario

if TYPE_CHECKING:
    from planner.report.document import Document

Progress = Callable[[str], None]

_Scenario = TypeVar("_Scenario", bound=Scenario)
_Inputs = TypeVar("_Inputs")


@dataclass(frozen=True)
class Study(Generic[_Scenario, _Inputs]):
    scenario: type[_Scenario]
    # What the schema cannot see, such as an unknown bus. It must bear with a draft that has other faults.
    check: Callable[[Draft], Iterable[Fault]]
    # Reads all data. The inputs must pickle.
    prepare: Callable[[_Scenario], _Inputs]
    # Reads no files and prints nothing, so that it can run in any process.
    compute: Callable[[_Inputs, Progress | None], Result]


class Entry(NamedTuple):
    """Names to import on first use, so that a study costs the others nothing."""

    study: str
    present: str


STUDIES = {
    "siting": Entry("planner.siting.study:STUDY", "planner.siting.present:present"),
    "adequacy": Entry("planner.adequacy.study:STUDY", "planner.adequacy.present:present"),
    "expansion": Entry("planner.expansion.study:STUDY", "planner.expansion.present:present"),
    "reliability": Entry("planner.reliability.study:STUDY", "planner.reliability.present:present"),
    "reserve": Entry("planner.reserve.study:STUDY", "planner.reserve.present:present"),
    "dynamics": Entry("planner.dynamics.study:STUDY", "planner.dynamics.present:present"),
}

# The results of commands that take no scenario.
OTHER_REPORTS = {
    "inspect": "planner.series.present:present",
    "fit": "planner.wind.fit.present:present",
    "synthesize": "planner.wind.synthetic.present:present",
}


def find_study(name: str) -> Study[Any, Any]:
    study: Study[Any, Any] = resolve_name(STUDIES[name].study)
    return study


def present(result: Result) -> "Document":
    name = OTHER_REPORTS.get(result.study) or STUDIES[result.study].present
    if isinstance(result, SweepResult):
        name = "planner.report.sweep:present"
    document: Document = resolve_name(name)(result)
    return document
