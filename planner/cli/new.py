"""`planner new`."""

from pathlib import Path
from typing import Annotated

import typer

from planner.scenario.files import bundled, copy_bundled, summary


def new(name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The scenario to copy.")] = None) -> None:
    """List the bundled scenarios, or copy one here to edit."""
    if name is not None:
        path = copy_bundled(name, Path())
        typer.echo(f"Wrote {path}. Edit it, then: planner run {path}")
        return
    paths = bundled()
    width = max(map(len, paths))
    for known, path in paths.items():
        typer.echo(f"{known:{width}}  {summary(path)}")
    typer.echo("\nRun one with 'planner run NAME', or copy it here with 'planner new NAME'.")
