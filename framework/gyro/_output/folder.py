"""The results folder. Each run gets a new one, which never holds a half-written result.

While a run lasts, the folder holds the spec, its input files and `unfinished/`, with the saved
points. The outputs are made inside `unfinished/` and then moved out, result.json last.
"""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from gyro import _limits
from gyro._errors import InputError, shell_word, writing_to
from gyro._output.design_file import best_so_far_yaml
from gyro._output.result import RESULT_FILE, json_pieces
from gyro._registry import registry
from gyro._spec.cells import InputFiles
from gyro._spec.spec import Source, Spec, changed_spec
from gyro._spec.yaml_reader import read_yaml
from gyro._study.journal import Journal
from gyro._study.runner import FinishedWork, versions
from gyro._text import decode, read_bytes

# _PLAN records what a resumed run must find unchanged: the inputs, the plugins and their versions.
_SPEC, _UNFINISHED, _PLAN, _POINTS = "spec.yaml", "unfinished", "run.json", "points.log"
_BEST_SO_FAR, _FINISHED_STAGES = "best_so_far.yaml", "finished_stages.json"


def _digest(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _write(path: Path, pieces: Iterable[str | bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        for piece in pieces:
            file.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)


def new_folder_under(parent: Path, stem: str) -> Path:
    """Make a folder named after the spec and the time."""
    name = f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    parent.mkdir(parents=True, exist_ok=True)
    for count in itertools.count(1):
        path = parent / (name if count == 1 else f"{name}-{count}")
        with contextlib.suppress(FileExistsError):
            path.mkdir()
            break
    return path


class ResultsFolder:
    """A folder in which a run is under way. `copies` maps the spec's file names to their copies.

    If gyro created the folder (`made_here`), it also removes it when the run is abandoned.
    """

    def __init__(self, path: Path, copies: Mapping[str, str], made_here: bool) -> None:
        self.path, self.copies, self._made_here = path, copies, made_here
        self._work = path / _UNFINISHED
        self._lock = self._locked()
        self.journal = Journal(self._work / _POINTS)

    def _locked(self) -> BinaryIO:
        file = (self._work / _PLAN).open("r+b")
        try:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise InputError(
                f"another gyro is still running in {self.path}; let it finish"
            ) from None
        except (ImportError, OSError):
            pass  # Windows and some network disks have no such locks.
        return file

    @classmethod
    def start(cls, path: Path, spec: Spec, own_folder: bool = False) -> "ResultsFolder":
        """Begin a run in a new or empty folder. `own_folder` says that gyro has just created it."""
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            cure = (
                f"go on with `gyro resume {shell_word(path)}`, or "
                if (path / _UNFINISHED / _POINTS).is_file() and not (path / RESULT_FILE).exists()
                else ""
            )
            raise InputError(f"{path} exists, and gyro overwrites nothing; {cure}name a new folder")
        made_here = own_folder or not path.exists()
        (path / _UNFINISHED).mkdir(parents=True)
        try:
            return cls(path, _store_inputs(path, spec), made_here)
        except BaseException:
            _remove(path, made_here)
            raise

    @classmethod
    def reopen(cls, path: Path) -> tuple["ResultsFolder", Spec]:
        """Return an interrupted run's folder and spec, if nothing has changed since."""
        try:
            plan = json.loads((path / _UNFINISHED / _PLAN).read_bytes())
            _require_unchanged(path, plan)
            plugins, copies, changes = plan["plugins"], plan["copies"], dict(plan["changes"])
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} holds no run that can go on; start it with `gyro run`, in a new folder"
            ) from None
        for file in plugins:
            registry().load_file(Path(file))
        raw = read_bytes(path / _SPEC, _limits.SPEC_BYTES)
        root = read_yaml(decode(raw, path / _SPEC), str(path / _SPEC))
        source = Source(raw, Path(plan["name"]) if plan["name"] else None)
        spec = changed_spec(source, root, InputFiles(path.absolute(), copies), changes)
        if versions(spec) != plan["versions"]:
            raise InputError(
                f"this run began with {plan['versions']}, and now there is {versions(spec)}. "
                "Go back to those versions, or start anew with `gyro run`"
            )
        return cls(path, copies, made_here=True), spec

    def finish(self, files: Iterable[tuple[str, Iterable[str | bytes]]]) -> None:
        """Write the outputs, by their names in the folder."""
        staging = self._work / "outputs"
        shutil.rmtree(staging, ignore_errors=True)
        moved = []
        try:
            for name, pieces in files:
                _write(staging / name, pieces)
            for entry in sorted(staging.iterdir(), key=lambda entry: entry.name == RESULT_FILE):
                # A kill during an earlier attempt may have left part of the outputs here.
                shutil.rmtree(self.path / entry.name, ignore_errors=True)
                moved.append(entry.name)
                os.replace(entry, self.path / entry.name)
        except BaseException:
            for name in moved:
                with contextlib.suppress(OSError):
                    os.replace(self.path / name, staging / name)
            shutil.rmtree(staging, ignore_errors=True)
            raise
        self._close()
        shutil.rmtree(self._work, ignore_errors=True)
        for name in (_BEST_SO_FAR, _FINISHED_STAGES):
            (self.path / name).unlink(missing_ok=True)

    def keep_finished(self, work: FinishedWork) -> list[Path]:
        """End a run that cannot go on as it is, and write out its finished studies, if it has any.

        Return the files. The saved points stay too, in case the cause lay outside the spec.
        """
        files: dict[str, Iterable[str]] = {}
        if work.found:
            files[_BEST_SO_FAR] = [best_so_far_yaml(work.spec, work.found, self.copies)]
        if studies := work.studies():
            files[_FINISHED_STAGES] = json_pieces({"stages": studies})
        if files:
            self._close()
        for name, pieces in files.items():
            with writing_to(self.path):
                _write(self.path / name, pieces)
        return [self.path / name for name in files]

    def abandon(self, keep_points: bool) -> bool:
        """Clean up after an unfinished run. Return whether it can be resumed from saved points."""
        self._close()
        if keep_points and self.journal.holds_work():
            return True
        _remove(self.path, self._made_here)
        return False

    def _close(self) -> None:
        self.journal.close()
        self._lock.close()


def _remove(path: Path, made_here: bool) -> None:
    """Remove only what gyro put there."""
    for name in (_UNFINISHED, "inputs"):
        shutil.rmtree(path / name, ignore_errors=True)
    with contextlib.suppress(OSError):
        (path / _SPEC).unlink(missing_ok=True)
        if made_here:
            path.rmdir()


def _store_inputs(path: Path, spec: Spec) -> dict[str, str]:
    """Copy the spec and its input files into the folder, write _PLAN, and return the `copies`."""
    _write(path / _SPEC, [spec.source.raw])
    copies: dict[str, str] = {}
    for name, file in spec.files.seen.items():
        taken = f"inputs/{file.name}".lower() in map(str.lower, copies.values())
        copies[name] = f"inputs/{len(copies)}/{file.name}" if taken else f"inputs/{file.name}"
        _write(path / copies[name], [file.read_bytes()])
    originals = [*filter(None, [spec.source.path]), *spec.files.seen.values()]
    plan = {
        "name": spec.source.path and spec.source.path.name,
        "changes": spec.source.changes,
        "plugins": [str(file) for file in registry().files],
        "versions": versions(spec),
        "copies": copies,
        "stored": {name: _digest(path / name) for name in (_SPEC, *copies.values())},
        "originals": {str(file.absolute()): _digest(file) for file in originals if file.is_file()},
    }
    _write(path / _UNFINISHED / _PLAN, [json.dumps(plan, indent=2)])
    return copies


def _require_unchanged(path: Path, plan: Mapping[str, Any]) -> None:
    changed = [
        path / name for name, digest in plan["stored"].items() if _digest(path / name) != digest
    ]
    changed += [
        Path(name)
        for name, was in plan["originals"].items()
        if _digest(Path(name)) not in (was, None)
    ]
    if changed:
        raise InputError(
            f"{changed[0]} has changed since this run began, so the saved points belong to "
            "another spec. Undo the change, or start anew with `gyro run`"
        )
