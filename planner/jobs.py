"""Running many prepared computations: here, on local processes, or on any executor."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from multiprocessing.synchronize import Event
from typing import Any, NamedTuple

from planner.errors import Fault, InputError
from planner.results import Result
from planner.studies import Progress

Outcome = Result | Exception

_stop: Event | None = None  # in a local worker: set once the user has pressed Ctrl-C


class Job(NamedTuple):
    """It pickles, and needs no files."""

    label: str
    compute: Callable[[Any, Progress | None], Result]
    inputs: Any


@dataclass(frozen=True)
class Runner:
    workers: int = 1
    executor: Executor | None = None  # the caller's, in place of local processes; it is left running
    progress: Progress | None = None

    def faults(self) -> Iterator[Fault]:
        if not (isinstance(self.workers, int) and self.workers >= 1):
            yield Fault("workers", f"{self.workers!r} is not a number of processes. Give 1 or more.")

    def run(self, jobs: Sequence[Job]) -> tuple[dict[int, Outcome], bool]:
        """The outcomes by job number, in order, and whether Ctrl-C cut them short.

        A job that fails loses no other. Only if none gives a result is the reason raised.
        """
        outcomes: dict[int, Outcome] = {}
        workers = min(self.workers, len(jobs), os.cpu_count() or 1)
        if self.executor:
            stopped = self._on_executor(self.executor, jobs, outcomes, stop=None)
        elif workers > 1:
            context = multiprocessing.get_context("spawn")  # a fork would copy locks that other threads hold
            stop = context.Event()
            with ProcessPoolExecutor(workers, context, _start_worker, (stop, workers)) as pool:
                stopped = self._on_executor(pool, jobs, outcomes, stop)
        else:
            stopped = self._here(jobs, outcomes)
        if not any(isinstance(outcome, Result) for outcome in outcomes.values()):
            raise KeyboardInterrupt if stopped else _common_cause(list(outcomes.values()))
        return dict(sorted(outcomes.items())), stopped

    def _here(self, jobs: Sequence[Job], outcomes: dict[int, Outcome]) -> bool:
        def report(detail: str = "") -> None:
            self._report(f"{len(outcomes)} of {len(jobs)} done; at {jobs[len(outcomes)].label}. {detail}".strip())

        try:
            for number, job in enumerate(jobs):
                report()
                outcomes[number] = outcome = _attempt(job, report)
                if isinstance(outcome, Result) and outcome.interrupted:
                    return True
        except KeyboardInterrupt:
            return True
        return False

    def _on_executor(
        self, executor: Executor, jobs: Sequence[Job], outcomes: dict[int, Outcome], stop: Event | None
    ) -> bool:
        numbers: dict[Future[Outcome | None], int] = {}

        def collect(future: Future[Outcome | None]) -> None:
            try:
                outcome = future.result()
            except Exception as error:  # noqa: BLE001 - the worker died, or the job could not be sent
                outcome = error
            if outcome is not None:
                outcomes[numbers[future]] = outcome

        try:
            for number, job in enumerate(jobs):
                numbers[executor.submit(_work, job)] = number
            for future in as_completed(numbers):
                collect(future)
                self._report(f"{len(outcomes)} of {len(jobs)} done")
        except KeyboardInterrupt:
            started = [future for future in numbers if not future.cancel()]
            if stop:
                stop.set()
            for future in started:
                if stop or future.done():  # only our own workers can be asked for their best so far
                    collect(future)
            return True
        return False

    def _report(self, text: str) -> None:
        if self.progress:
            self.progress(text)


def explain(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _common_cause(outcomes: list[Outcome]) -> Exception:
    errors = [outcome for outcome in outcomes if isinstance(outcome, Exception)]
    faults = [fault for error in errors if isinstance(error, InputError) for fault in error.faults]
    return next((error for error in errors if not isinstance(error, InputError)), InputError(*faults))


def _attempt(job: Job, progress: Progress) -> Outcome:
    try:
        return job.compute(job.inputs, progress)
    except Exception as error:  # noqa: BLE001 - reported with its job
        return error


def _work(job: Job) -> Outcome | None:
    """In a worker. Ctrl-C reaches the computation through its progress reports, on any platform."""

    def heed_stop(_: str = "") -> None:
        if _stop and _stop.is_set():
            raise KeyboardInterrupt

    try:
        heed_stop()
        return _attempt(job, heed_stop)
    except KeyboardInterrupt:
        return None


def _start_worker(stop: Event, workers: int) -> None:
    global _stop
    _stop = stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if "numba" not in sys.modules:  # it reads this once, and objects to a later change
        os.environ.setdefault("NUMBA_NUM_THREADS", str(max(1, (os.cpu_count() or 1) // workers)))
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A pool's workers would otherwise wait for ever once their parent is killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
