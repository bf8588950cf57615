"""`gyro run`, `gyro resume` and `gyro validate`."""

import contextlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gyro._api import Job, read_spec
from gyro._errors import InputError
from gyro._output.result import RESULT_FILE, json_pieces, load_result
from gyro._study.runner import Run
from gyro._warnings import Note
from gyro_cli.exits import NOT_MET, printable, tell
from gyro_cli.progress import ProgressDisplay


def _changes(settings: list[str]) -> dict[str, str]:
    changes = {}
    for setting in settings:
        path, equals, value = setting.partition("=")
        if not equals:
            raise InputError(
                f"--set takes PATH=VALUE, such as solver.frequency=60GHz, not '{setting}'"
            )
        if path.strip() in changes:
            raise InputError(f"--set gives {path} twice; keep one")
        changes[path.strip()] = value
    return changes


def run(
    path: Path,
    settings: list[str],
    plugins: list[Path],
    out: Path | None,
    as_json: bool,
    workers: int | None,
    address: str | None,
) -> None:
    by_default = out is None and not as_json
    # What a plugin prints must not get into the JSON.
    with ProgressDisplay() as progress, contextlib.redirect_stdout(sys.stderr):
        spec = read_spec(path, _changes(settings), plugins)
        job = Job(workers, address, progress)
        finished, folder = job.start(
            spec, Path("results") if by_default else out, inside=by_default
        )
    _show(finished, folder, as_json)


def resume(folder: Path, as_json: bool, workers: int | None, address: str | None) -> None:
    if (folder / RESULT_FILE).exists():
        tell(f"The run in {folder} is already finished.")
        data = load_result(folder).data
        if as_json:
            _print_json(data)
        sys.exit(0 if data["feasible"] else NOT_MET)
    with ProgressDisplay() as progress, contextlib.redirect_stdout(sys.stderr):
        finished = Job(workers, address, progress).resume(folder)
    _show(finished, folder, as_json)


def validate(path: Path, settings: list[str], plugins: list[Path]) -> None:
    spec = read_spec(path, _changes(settings), plugins)
    for warning in spec.warnings:
        tell(f"warning: {warning}")
    for checked_cell in spec.graph.checked:
        for reading in checked_cell.readings:
            print(printable(reading.summary))
            for guess in reading.guesses:
                tell(f"warning: {guess}")
        for fault in checked_cell.refusals:
            tell(f"warning: the study will start from a design that has no answer: {fault}")
    print(printable(f"{path} is a valid spec."))


def _print_json(data: Mapping[str, Any]) -> None:
    sys.stdout.writelines(json_pieces(data))
    print(flush=True)


def _show(finished: Run, folder: Path | None, as_json: bool) -> None:
    if as_json:
        _print_json(finished.data)
    else:
        from gyro._output import summary
        from gyro_cli.tables import print_tables

        heading = "\n".join([summary.title(finished), *finished.data.get("verdicts", ())])
        print_tables(heading, summary.short_tables(finished))
    for warning in finished.data["warnings"]:
        tell(f"{'note' if isinstance(warning, Note) else 'warning'}: {warning}")
    if not finished.data["feasible"]:
        from gyro._output.summary import misses

        for miss in misses(finished):
            tell(f"not met: {miss}")
    if folder:
        print(
            printable(f"Report: {folder / 'report.html'}"),
            file=sys.stderr if as_json else sys.stdout,
        )
    if not finished.data["feasible"]:
        sys.exit(NOT_MET)
