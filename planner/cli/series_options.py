"""The options that say how to read a data file. Each stands for the scenario key of the same name."""

from typing import Annotated

import typer

Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Files or patterns, which are joined.")]
Column = Annotated[str | None, typer.Option("--column", metavar="C", help="Its name, or its number from 1.")]
Unit = Annotated[str | None, typer.Option("--unit", metavar="U", help="Where the file does not say, such as km/h.")]
Height = Annotated[
    float | None, typer.Option("--height", metavar="M", help="Of the wind speeds; chooses among several heights.")
]
TimeZone = Annotated[str | None, typer.Option("--time-zone", metavar="ZONE", help="Such as Europe/Paris or UTC-5.")]
DateOrder = Annotated[
    str | None, typer.Option("--date-order", metavar="ORDER", help="day-first, month-first or year-first.")
]
Stamps = Annotated[
    str | None, typer.Option("--stamps", metavar="start|end", help="Which end of its step a time stamp marks.")
]
StepMinutes = Annotated[float | None, typer.Option("--step-minutes", metavar="N", help="The nominal time step.")]
Decimal = Annotated[str | None, typer.Option("--decimal", metavar="point|comma", help="The decimal mark.")]
Missing = Annotated[
    list[float] | None, typer.Option("--missing", metavar="CODE", help="A code for a missing value. May be repeated.")
]
Sheet = Annotated[str | None, typer.Option("--sheet", metavar="NAME", help="Of a workbook.")]

_KEYS = (
    "column",
    "unit",
    "height_m",
    "time_zone",
    "date_order",
    "stamps",
    "step_minutes",
    "decimal",
    "missing",
    "sheet",
)


def by_key(*values: object) -> dict[str, object]:
    """The options above from `Column` on, in their order."""
    return {key: None if value == [] else value for key, value in zip(_KEYS, values, strict=True)}
