import json
from typing import NamedTuple

import pytest

from planner.cli import main


class Finished(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Finished(ending.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def small():
    """A scenario with 4 states and 27 plans."""
    return {
        "study": "siting",
        "network": {"builtin": "rural41"},
        "wind": {"states": [[0, 0.4], [1, 0.6]]},
        "load": {"levels": [[1, 0.3], [0.5, 0.7]]},
        "turbines": [{"name": "T", "rated_mw": 1.0}],
        "siting": {"candidates": [19, 23, 40], "max_mw_per_bus": 2},
        "solver": {"method": "exhaustive"},
    }
