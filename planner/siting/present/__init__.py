"""Siting results as documents."""

from planner.report.document import Document
from planner.siting.present.comparison import present_comparison
from planner.siting.present.plan import present_plan
from planner.siting.result import ComparisonResult, SitingResult


def present(result: SitingResult | ComparisonResult) -> Document:
    return present_comparison(result) if isinstance(result, ComparisonResult) else present_plan(result)
