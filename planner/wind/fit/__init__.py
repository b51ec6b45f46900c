"""Distributions of wind speed fitted to a record, and the evidence for choosing among them."""

from planner.wind.fit.models import FIT_FAMILIES, Model, fit_model

__all__ = ["FIT_FAMILIES", "Model", "fit_model"]
