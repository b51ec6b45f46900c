"""The [load] section."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from planner.errors import Fault, InputError
from planner.scenario.base import Draft
from planner.scenario.schema import NonNegative, ProbabilityTable, Section, one_of
from planner.series.samples import from_series

BUILTIN_LEVELS = {
    # The IEEE RTS year in ten levels, after Atwa and El-Saadany 2011: (fraction of peak, probability).
    "rts10": (
        (1.0, 0.01),
        (0.853, 0.056),
        (0.774, 0.1057),
        (0.713, 0.1654),
        (0.65, 0.1654),
        (0.585, 0.163),
        (0.51, 0.163),
        (0.451, 0.0912),
        (0.406, 0.0473),
        (0.351, 0.033),
    ),
}

Level = Annotated[NonNegative, Field(le=10)]  # room for load growth, but none for percentages


class LoadSection(Section):
    alternatives = ("builtin", "levels")

    builtin: Annotated[str, one_of(BUILTIN_LEVELS)] | None = None
    levels: ProbabilityTable[Level] | None = None


def load_faults(draft: Draft) -> Iterator[Fault]:
    """Faults in a series given in memory."""
    if "load" in draft.supplied:
        try:
            from_series(draft.supplied["load"], "load")
        except InputError as error:
            yield from error.faults
