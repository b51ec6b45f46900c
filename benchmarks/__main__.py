"""Run benchmarks on one thread and print their rows as Markdown. The exit code is 1 if a target is missed."""

import argparse
import importlib
import os
import pkgutil
import platform
import pyclbr
import sys
from importlib.metadata import version
from pathlib import Path

from benchmarks.frame import HEADER, THREAD_VARIABLES


def available() -> list[str]:
    """Found without importing them, so that one benchmark does not need another's peers."""
    modules = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    return [name for name in modules if "rows" in pyclbr.readmodule_ex(f"benchmarks.{name}")]


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    cpu = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), platform.machine())
    versions = ", ".join(f"{name} {version(name)}" for name in ("wind-planner", "numpy", "numba", "pandapower"))
    return f"{cpu}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}, {versions}."


def main() -> int:
    names = available()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(names)}; all by default")
    chosen = parser.parse_args().names or names
    if unknown := [name for name in chosen if name not in names]:
        parser.error(f"no benchmark is named {', '.join(unknown)}. Choose from {', '.join(names)}.")
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))  # read when numpy and numba are first imported

    print(machine())
    missed = False
    for name in chosen:
        print(f"\n## {name}\n\n{HEADER}", flush=True)
        for row in importlib.import_module(f"benchmarks.{name}").rows():
            print(row.markdown(), flush=True)
            missed |= row.met is not None and not row.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
