"""Synthetic hourly wind, by ARMA, a Markov chain or a distribution-driven chain.

from planner.wind.synthetic.figures import figures
from planner.wind.synthetic.generator import fit_generator
from planner.wind.synthetic.profile import profile
from planner.wind.synthetic.section import MODELS, SyntheticSection  # MODELS: key to a name for people

generator = fit_generator(record, SyntheticSection(model="markov"), draft.cache)  # fitted once for a sweep; pickles
series = generator.series(years=20, seed=0)  # a labelled `TimeSeries` of 8,760 hours a year, with its warnings
dataclasses.replace(wind, record=series).output(turbine)

profiles = [profile(record, "Record"), profile(series, MODELS["markov"], like=record)]  # small records, for a result
figures(profiles)  # distribution, autocorrelation, calm spells and a sample week
"""
