"""Saves finished points as they come, so that an interrupted run can go on."""

import hashlib
import json
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gyro._errors import writing_to
from gyro._spec.yaml_writer import write_inline
from gyro._study.table import MetricTable


def chunk_key(study: str, columns: Sequence[np.ndarray]) -> str:
    """Return the key of a chunk of points in the journal. It is the same in every run."""
    digest = hashlib.sha256(study.encode())
    for column in columns:
        is_text = column.dtype == object
        digest.update(
            "\n".join(map(write_inline, column)).encode() if is_text else column.tobytes()
        )
    return digest.hexdigest()[:32]


class Journal:
    """An append-only file with one line for each finished set of points: key, checksum, JSON.

    Beside it, the folder `checkpoints` holds what single solves have saved.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.checkpoints = path, path.with_name("checkpoints")
        self._offsets: dict[str, int] = {}
        self._file = path.open("a+b", buffering=0)
        end = 0
        with path.open("rb") as saved:
            for line in saved:
                key, _, rest = line.partition(b" ")
                checksum, _, body = rest.partition(b" ")
                if checksum == b"%08x" % zlib.crc32(body):
                    self._offsets[key.decode(errors="replace")] = end
                if line.endswith(b"\n"):
                    end += len(line)
        # A killed run can leave an incomplete last line.
        self._file.truncate(end)

    def get(self, key: str) -> MetricTable | None:
        if key not in self._offsets:
            return None
        with self.path.open("rb") as saved:
            saved.seek(self._offsets[key])
            return MetricTable.from_json(json.loads(saved.readline().split(b" ", 2)[2]))

    def add(self, key: str, table: MetricTable) -> None:
        body = json.dumps(table.to_json()).encode() + b"\n"
        line = memoryview(b"%s %08x %s" % (key.encode(), zlib.crc32(body), body))
        with writing_to(self.path.parent.parent):
            while line:
                line = line[self._file.write(line) :]

    def holds_work(self) -> bool:
        """Return whether anything is saved that a resumed run would not have to repeat."""
        has_points = self.path.exists() and self.path.stat().st_size > 0
        return has_points or any(self.checkpoints.glob("*.npz"))

    def close(self) -> None:
        self._file.close()
