"""What the commands do, for Python."""

import contextlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import attrs

from gyro._context import Progress, RunContext, run_context, running_in
from gyro._errors import GyroError, InputError, SolverError, WorkersLost, shell_word, writing_to
from gyro._output.folder import ResultsFolder, new_folder_under
from gyro._output.result import RESULT_FILE, Origin, Result, load_result
from gyro._registry import registry
from gyro._spec.spec import Spec, load_spec
from gyro._study.pools import DaskPool
from gyro._study.runner import FinishedWork, Run, run_spec
from gyro._study.scheduler import Scheduler

PathLike = str | os.PathLike[str]
MOST_WORKERS = 1024


def run(
    spec: PathLike | Mapping[str, Any],
    *,
    set: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    plugins: Iterable[PathLike] = (),
) -> Result:
    """Run a spec, as `gyro run` does.

    `spec` is a file, or a mapping of the same keys, in which plugin objects may stand for
    sections and a plugin class for a `type`. `set` changes values by path. There and in a
    sweep, plain numbers and arrays are in SI units. `out` names a new results folder; without it
    nothing is written. `workers` is the number of processes (default: all cores, where that pays),
    `scheduler` the address of a Dask scheduler, and `plugins` lists Python files to load.

    Raises InputError if the spec is refused, and SolverError if it has no answer. A missed
    requirement is no error: see `Result.feasible`.
    """
    checked = read_spec(spec, set or {}, plugins)
    # A run that is part of a longer job shows its progress where that job does.
    job = Job(workers, scheduler, run_context().progress)
    finished, folder = job.start(checked, Path(out) if out is not None else None)
    return Result(finished.data, folder, origin=Origin(finished, folder))


def validate(
    spec: PathLike | Mapping[str, Any],
    *,
    set: Mapping[str, Any] | None = None,
    plugins: Iterable[PathLike] = (),
) -> None:
    """Check a spec without solving it. Raises InputError with every fault found."""
    read_spec(spec, set or {}, plugins)


def resume(folder: PathLike, *, workers: int | None = None, scheduler: str | None = None) -> Result:
    """Finish an interrupted run, to the same result as an unbroken one."""
    if not (Path(folder) / RESULT_FILE).exists():
        finished = Job(workers, scheduler).resume(Path(folder))
        return attrs.evolve(load_result(folder), origin=Origin(finished, Path(folder)))
    return load_result(folder)


def read_spec(
    spec: PathLike | Mapping[str, Any], changes: Mapping[str, Any], plugins: Iterable[PathLike]
) -> Spec:
    for file in [plugins] if isinstance(plugins, str | os.PathLike) else plugins:
        registry().load_file(Path(file), reload=True)
    return load_spec(spec, changes)


@attrs.frozen
class Job:
    """How a spec is to be run."""

    workers: int | None
    address: str | None
    progress: Progress = lambda label, done, total: None

    def __attrs_post_init__(self) -> None:
        if self.workers is not None and self.workers not in range(1, MOST_WORKERS + 1):
            raise InputError(f"the number of workers must be from 1 to {MOST_WORKERS}")
        if self.workers is not None and self.address is not None:
            raise InputError(
                "give workers or a scheduler, not both: a scheduler has its own workers"
            )

    def start(self, spec: Spec, out: Path | None, inside: bool = False) -> tuple[Run, Path | None]:
        """Run a spec into the new folder `out`, or into a new folder `inside` it."""
        if out is None:
            return self._solve(FinishedWork(spec), None), None
        with writing_to(out):
            path = new_folder_under(out, (spec.source.path or Path("run")).stem) if inside else out
            folder = ResultsFolder.start(path, spec, own_folder=inside)
        return self._complete(spec, folder), path

    def resume(self, path: Path) -> Run:
        with writing_to(path):
            folder, spec = ResultsFolder.reopen(path)
        return self._complete(spec, folder, resumed=True)

    def _solve(self, work: FinishedWork, folder: ResultsFolder | None) -> Run:
        pool = DaskPool(self.address) if self.address else None
        journal = folder.journal if folder else None
        scheduler = Scheduler(self.workers, pool, journal, self.progress)
        with contextlib.closing(scheduler):
            try:
                return run_spec(work, scheduler)
            except GyroError as error:
                for sentence in work.winners():
                    error.add_note(sentence)
                raise

    def _complete(self, spec: Spec, folder: ResultsFolder, resumed: bool = False) -> Run:
        work = FinishedWork(spec)
        try:
            with writing_to(folder.path):
                finished = self._solve(work, folder)
                self.progress("Writing the report", 0, None)
                from gyro._output.files import output_files

                with running_in(RunContext(self.progress)):
                    folder.finish(output_files(finished, folder.copies))
        except BaseException as error:
            final = isinstance(error, InputError | SolverError) and not isinstance(
                error, WorkersLost
            )
            if final and (kept := folder.keep_finished(work)):
                error.add_note(f"What had finished is kept in {' and '.join(map(str, kept))}.")
            elif folder.abandon(keep_points=resumed or not final):
                command = f"gyro resume {shell_word(folder.path)}"
                error.add_note(f"The work so far is saved. Go on with: {command}")
            raise
        return finished
