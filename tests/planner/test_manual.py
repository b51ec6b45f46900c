"""The examples and the manual, held to the product."""

import re
import runpy
import tomllib
from pathlib import Path
from typing import get_args

import pytest

import planner
from planner.scenario.schema import Section
from planner.siting.result import SitingResult
from planner.siting.section import SitingScenario
from planner.wind.distributions import FAMILIES

ROOT = Path(__file__).parents[2]
PRINTS = {
    "own_data.py": "optimal",
    "penetration_sweep.py": "0.30     773.96",
    "site_turbines.py": "956.42 MWh",
}


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return {key for name, field in annotation.model_fields.items() for key in (name, *keys_of(field.annotation))}
    return {key for argument in get_args(annotation) for key in keys_of(argument)}


def code_words(page):
    text = re.sub(r"```.*?```", "", (ROOT / "docs" / page).read_text(), flags=re.DOTALL)
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", text))))


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_example(path, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert PRINTS.get(path.name, "\n") in capsys.readouterr().out


def test_the_manual_names_every_scenario_key_family_and_result_key():
    assert keys_of(SitingScenario) | FAMILIES.keys() <= code_words("scenario.md")
    assert SitingResult.model_fields.keys() <= code_words("siting.md")


def test_the_minimal_scenario_of_the_manual_runs():
    text = re.search(r"```toml\n(.*?)```", (ROOT / "docs" / "siting.md").read_text(), re.DOTALL)[1]
    result = planner.run(tomllib.loads(text))
    assert (result.status, result.warnings) == ("optimal", ())
