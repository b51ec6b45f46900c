"""Plan wind power on electricity networks. What this module exports is the public API."""

from importlib import import_module
from typing import TYPE_CHECKING

from planner.errors import InputError

if TYPE_CHECKING:
    from planner.api import build_model, compare, evaluate, fit, load_scenario, run, save, sweep

    __version__: str

__all__ = ["InputError", "build_model", "compare", "evaluate", "fit", "load_scenario", "run", "save", "sweep"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `planner --help` does not wait for numpy.
    if name == "__version__":
        return import_module("importlib.metadata").version("wind-planner")
    if name in __all__:
        return getattr(import_module("planner.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
