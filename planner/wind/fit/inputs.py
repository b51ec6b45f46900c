"""From the arguments of `planner fit` or `planner.fit` to a record and checked options."""

import os
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from planner.errors import Fault, refuse, suggest
from planner.scenario.schema import faults_of
from planner.series.record import TimeSeries
from planner.series.source import SeriesSource, from_pandas, read_series
from planner.wind.fit.options import FitOptions

_FLAGS = {"file": "FILE", "families": "--family"}


def prepare(
    wind: object, arguments: Mapping[str, Any], *, as_options: bool = False
) -> tuple[TimeSeries, FitOptions, dict[str, Any]]:
    """The record, the options of the fit, and those with which it was read. `as_options` names faults by their flag."""
    known = [key for key in (*FitOptions.model_fields, *SeriesSource.model_fields) if key != "file"]
    faults = [Fault(key, f"unknown option. {suggest(key, known)}") for key in arguments if key not in known]
    given = {key: value for key, value in arguments.items() if value is not None and key in known}
    if isinstance(wind, str | os.PathLike | list | tuple):
        given["file"] = list(wind) if isinstance(wind, list | tuple) else os.fspath(wind)
    sections: list[Any] = []
    for section in (SeriesSource, FitOptions):
        try:
            sections.append(section.model_validate({key: given[key] for key in section.model_fields if key in given}))
        except ValidationError as error:
            faults += [Fault(_flag(key) if as_options else key, message) for key, message in faults_of(error)]
    refuse(faults)
    source, options = sections
    if source.file:
        series = read_series(source, "wind", height_m=options.height_m, as_options=as_options)
    else:
        series = from_pandas(wind, "wind", source, height_m=options.height_m)
    return series, options, source.model_dump(mode="json", exclude_none=True)


def _flag(key: str) -> str:
    key = key.partition(".")[0]
    return _FLAGS.get(key) or "--" + key.removesuffix("_m_s").removesuffix("_m").replace("_", "-")
