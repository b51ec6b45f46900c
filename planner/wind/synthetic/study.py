"""What `planner synthesize` finds: a synthetic series, the model behind it, and how far to trust it."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

import planner
from networks.arrays import Floats
from planner.results import Record, Result
from planner.series.record import TimeSeries
from planner.studies import Progress
from planner.wind.curves import TableCurve
from planner.wind.synthetic.arma import Arma
from planner.wind.synthetic.generator import fit_generator, record_hours
from planner.wind.synthetic.hours import autocorrelation
from planner.wind.synthetic.profile import LAGS_H, Profile, optional, profile
from planner.wind.synthetic.section import FITTING_KEYS, MODELS, SyntheticOptions
from planner.wind.synthetic.validation import Score, score_models

ADF_STEPS = 20_000
CURVE = TableCurve(np.array([4.0, 14.0, 25.0]), np.array([0.0, 1.0, 1.0]), 25.0)
HUB_HEIGHT_M = 80.0


class OrderScore(Record):
    p: int
    q: int
    aic_above_best: float


class ArmaModel(Record):
    mean_m_s: float | None  # None if it is standardised by season and hour, and so has no unit
    ar: tuple[float, ...]
    ma: tuple[float, ...]
    noise: float
    orders: tuple[OrderScore, ...]


class Synthesis(Result):
    model: str
    description: str
    height_m: float | None
    dickey_fuller_p: float | None  # under 0.05, the record is taken as stationary
    partial_autocorrelation: tuple[float | None, ...]  # of the record, by step
    arma: ArmaModel | None
    bin_edges_m_s: tuple[tuple[float, float], ...]
    transitions: tuple[tuple[float, ...], ...]
    profiles: tuple[Profile, ...]
    scores: tuple[Score, ...]
    series: Any = Field(exclude=True, repr=False)  # pandas, in m/s


def synthesize(record: TimeSeries, options: SyntheticOptions, reading: dict[str, Any], progress: Progress) -> Synthesis:
    progress(f"Fitting the {MODELS[options.model]} model")
    generator, steps = fit_generator(record, options), record_hours(record).steps
    series, process = generator.series(options.years, options.seed), generator.process
    progress("Scoring all models on held-back weeks")
    factor = (HUB_HEIGHT_M / record.height_m) ** (1 / 7) if record.height_m else 1.0
    scores = score_models(record, list(MODELS), options, {}, lambda speeds: CURVE.output(speeds * factor))
    unused = options.model_fields_set - {"model", "years", "seed", "height_m", *FITTING_KEYS[options.model]}
    notes = [f"The {options.model} series does not depend on: {', '.join(sorted(unused))}."] * bool(unused)
    notes += ["The record is too short to hold weeks back, so the models are not scored."] * (not scores)
    p_value = _dickey_fuller_p(steps)
    if p_value is not None and p_value > 0.05:
        notes.append(f"The record may not be stationary (Dickey–Fuller p = {p_value:.2f}), as the models assume.")
    return Synthesis(
        study="synthesize",
        name=record.column or "wind",
        version=planner.__version__,
        scenario=reading | options.model_dump(mode="json", exclude_none=True),
        input_hashes=record.hashes,
        warnings=(*series.warnings, *notes),
        model=options.model,
        description=series.synthetic or "",
        height_m=record.height_m,
        dickey_fuller_p=p_value,
        partial_autocorrelation=optional(_partial_autocorrelation(steps)),
        arma=_arma(process, generator.level_m_s) if isinstance(process, Arma) else None,
        bin_edges_m_s=()
        if isinstance(process, Arma)
        else tuple(zip(process.lower_m_s, process.upper_m_s, strict=True)),
        transitions=() if isinstance(process, Arma) else process.transitions.tolist(),
        profiles=(profile(record, "Record"), profile(series, MODELS[options.model], like=record)),
        scores=scores,
        series=pd.Series(series.values, series.times, name="synthetic wind speed (m/s)"),
    )


def _arma(arma: Arma, level_m_s: Floats | float) -> ArmaModel:
    orders = tuple(
        OrderScore(p=p, q=q, aic_above_best=aic) for (p, q), aic in sorted(arma.aic_by_order, key=lambda each: each[1])
    )
    mean = level_m_s if isinstance(level_m_s, float) else None
    return ArmaModel(mean_m_s=mean, ar=arma.ar, ma=arma.ma, noise=arma.noise, orders=orders)


def _dickey_fuller_p(steps: Floats) -> float | None:
    """On the longest stretch without a gap."""
    from statsmodels.tsa.stattools import adfuller

    starts, ends = np.flatnonzero(np.diff(~np.isnan(steps), prepend=False, append=False)).reshape(-1, 2).T
    longest = np.argmax(ends - starts)
    stretch = steps[starts[longest] : ends[longest]][:ADF_STEPS]
    if len(stretch) < 100 or not np.ptp(stretch):
        return None
    with warnings.catch_warnings(action="ignore"):
        return float(adfuller(stretch, maxlag=24, autolag=None)[1])


def _partial_autocorrelation(steps: Floats) -> Floats:
    from statsmodels.tsa.stattools import levinson_durbin

    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        return np.asarray(levinson_durbin(autocorrelation(steps, LAGS_H), LAGS_H, isacov=True)[2])
