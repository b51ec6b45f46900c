"""What benchmarks share: the row of the table, and ways to time a call or a command."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

Value = TypeVar("Value")

THREAD_VARIABLES = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
HEADER = "| What | Measured | Peer | Ratio | Target | Met |\n| --- | --- | --- | --- | --- | --- |"

# A child starts with its parent's peak memory on its account, so a bare interpreter stands in between.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
with open(sys.argv[1], "w") as file:
    print(time.perf_counter() - started, usage.ru_maxrss, file=file)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Row(NamedTuple):
    what: str
    measured: str
    peer: str = ""
    ratio: float | None = None  # how many times better than the peer
    target: str = ""
    met: bool | None = None  # None where a figure is only recorded

    def markdown(self) -> str:
        ratio = "" if self.ratio is None else f"{figure(self.ratio)}×"
        met = "" if self.met is None else "yes" if self.met else "**no**"
        return f"| {' | '.join((self.what, self.measured, self.peer, ratio, self.target, met))} |"


class Usage(NamedTuple):
    seconds: float  # wall time
    peak_mb: float  # resident memory of the largest process
    stdout: str


def figure(value: float) -> str:
    """Three significant digits, without an exponent for large values."""
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds >= 0.1 else f"{figure(seconds * 1e3)} ms"


def faster(what: str, seconds: float, peer: str, peer_seconds: float, at_least: float | None = None) -> Row:
    """A time beside a peer's, with the speed-up that is the target."""
    ratio = peer_seconds / seconds
    row = Row(what, duration(seconds), f"{peer}: {duration(peer_seconds)}", ratio)
    return row if at_least is None else row._replace(target=f"≥ {at_least:g}×", met=ratio >= at_least)


def at_most(what: str, value: float, limit: float, unit: str = "") -> Row:
    return Row(what, f"{figure(value)} {unit}".strip(), target=f"≤ {limit:g} {unit}".strip(), met=bool(value <= limit))


def timed(call: Callable[[], Value], repeats: int = 5, *, warm_up: bool = True) -> tuple[float, Value]:
    """The median wall time of `call` in seconds, and what it last returned."""
    if warm_up:
        call()
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        value = call()
        times.append(time.perf_counter() - started)
    return statistics.median(times), value


def run_command(*command: str | Path, exit_codes: tuple[int, ...] = (0,)) -> Usage:
    """Run a command in a fresh process, on Linux or macOS."""
    with tempfile.TemporaryDirectory() as folder:
        record = Path(folder, "usage")
        launcher = [sys.executable, "-S", "-c", _LAUNCHER, str(record)]
        done = subprocess.run([*launcher, *map(str, command)], capture_output=True, text=True, check=False)
        if done.returncode not in exit_codes:
            raise RuntimeError(f"{' '.join(map(str, command))} ended with code {done.returncode}:\n{done.stderr}")
        seconds, peak = map(float, record.read_text().split())
    return Usage(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6, done.stdout)


def run_planner(*arguments: str | Path, exit_codes: tuple[int, ...] = (0,)) -> Usage:
    """Run the installed `planner` command."""
    return run_command(Path(sys.executable).with_name("planner"), *arguments, exit_codes=exit_codes)
