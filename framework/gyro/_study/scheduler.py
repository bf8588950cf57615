"""Cuts a set of points into chunks, and has each evaluated once, here or by workers."""

import collections
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

import attrs
import numpy as np

from gyro._context import Progress, RunContext
from gyro._errors import GyroError, WorkersLost
from gyro._registry import describe_exception
from gyro._spec.cells import Cell
from gyro._study import pools
from gyro._study.evaluator import Evaluator
from gyro._study.journal import Journal, chunk_key
from gyro._study.table import MetricTable

_MOST_ROWS = 16384
_WORTH_A_POOL = 3.0  # seconds of work; a worker takes about one to start
_WORTH_SENDING = 0.005  # seconds per chunk
_MOST_RESTARTS = 3


@attrs.define
class Task:
    """One study's evaluator and progress. `chunk_seconds` is the CPU time wanted in one chunk."""

    label: str
    evaluator: Evaluator
    chunk_seconds: float
    expected: int | None = None
    done: int = 0
    seconds_here: float = 0.0
    rows_here: int = 0
    packed: bytes | None = None

    @property
    def chunk_rows(self) -> int:
        """The points in one chunk. It depends on the spec alone, not on the number of workers."""
        if self.evaluator.chain_length > 1:
            # A slow sweep that would fit in one chain is halved, so that a second worker can help.
            points = self.expected or 0
            is_slow = points * self.evaluator.cost > 2 * _WORTH_A_POOL
            return min(self.evaluator.chain_length, math.ceil(points / 2) if is_slow else points)
        return max(1, min(int(self.chunk_seconds / self.evaluator.cost), _MOST_ROWS))

    @property
    def seconds_per_row(self) -> float:
        return (
            self.seconds_here / self.rows_here if self.seconds_here > 0.5 else self.evaluator.cost
        )


@attrs.define
class Scheduler:
    """Evaluates chunks in this process or in a pool, and saves them in the journal.

    If `workers` is None it uses all cores, but only for work that repays starting them.
    """

    workers: int | None = None
    pool: pools.Pool | None = None
    journal: Journal | None = None
    progress: Progress = lambda label, done, total: None
    _solves_begun: int = 0

    def context_for(self, cell: Cell) -> RunContext:
        """Return the context of the next solve of the spec's own design.

        A resumed run repeats these solves in the same order, so a count names their checkpoints.
        """
        self._solves_begun += 1
        prefix = f"{cell.title}: " if cell.title else ""
        return RunContext(
            lambda label, done, total: self.progress(prefix + label, done, total),
            self.journal.checkpoints / str(self._solves_begun) if self.journal else None,
        )

    def close(self) -> None:
        if self.pool:
            self.pool.close()

    def evaluate(self, task: Task, columns: Sequence[np.ndarray]) -> MetricTable:
        size = len(columns[0])
        count = math.ceil(size / task.chunk_rows)
        rows = task.chunk_rows if task.evaluator.chain_length > 1 else math.ceil(size / count)
        chunks = [[column[at : at + rows] for column in columns] for at in range(0, size, rows)]
        tables: dict[int, MetricTable] = {}

        def finish(position: int, table: MetricTable, save: bool = True) -> None:
            if self.journal and save:
                self.journal.add(chunk_key(task.label, chunks[position]), table)
            tables[position] = table
            task.done += table.size
            self.progress(task.label, task.done, task.expected)

        self.progress(task.label, task.done, task.expected)
        for position, chunk in enumerate(chunks):
            if self.journal and (saved := self.journal.get(chunk_key(task.label, chunk))):
                finish(position, saved, save=False)
        waiting = collections.deque(i for i in range(len(chunks)) if i not in tables)
        while waiting and not self._sending_pays(task, len(waiting), rows):
            position, start = waiting.popleft(), time.perf_counter()
            table = task.evaluator.evaluate(chunks[position])
            task.seconds_here += time.perf_counter() - start
            task.rows_here += table.size
            finish(position, table)
        if waiting:
            self._send(task, chunks, waiting, finish)
        whole = MetricTable.joined([tables[position] for position in range(len(chunks))])
        return attrs.evolve(whole, constants=task.evaluator.constants)

    def _sending_pays(self, task: Task, chunks: int, rows: int) -> bool:
        if isinstance(self.pool, pools.DaskPool):
            return True
        if self.workers == 1 or chunks < 2:
            return False
        if self.workers is None and not self._is_long(task, chunks * rows, rows):
            return False
        if self.pool is None:
            workers = pools.local_workers(self.workers)
            if workers == 1:
                self.workers = 1
                return False
            self.pool = pools.LocalPool(workers)
        return True

    def _is_long(self, task: Task, rows_waiting: int, chunk_rows: int) -> bool:
        if task.seconds_per_row * chunk_rows < _WORTH_SENDING:
            return False
        # A search may end far sooner than it expects, so trust its estimate only once it has run
        # for a while, or if the workers are running already.
        trusted = self.pool is not None or task.seconds_here > _WORTH_A_POOL
        rows_left = ((task.expected or 2 * task.done) - task.done) * trusted
        seconds = task.seconds_per_row * max(rows_left, rows_waiting)
        return seconds >= (0.2 if self.pool else _WORTH_A_POOL)

    def _send(
        self,
        task: Task,
        chunks: Sequence[Sequence[np.ndarray]],
        waiting: collections.deque[int],
        finish: Callable[[int, MetricTable], None],
    ) -> None:
        pool = self.pool
        assert pool is not None
        task.packed = task.packed or pools.pack(task.evaluator)
        shared = (
            pools.Setup.of(cls for each in task.evaluator.graph.checked for cls in each.classes),
            task.packed,
        )
        running: dict[Future[MetricTable], int] = {}
        restarts = 0
        while waiting or running:
            try:
                while waiting and len(running) < max(3 * pool.size(), 2):
                    running[pool.submit(*shared, pools.pack(chunks[waiting[0]]))] = waiting[0]
                    waiting.popleft()
                pool.require_alive()
                if not pool.size():
                    self.progress(f"{task.label} (waiting for workers)", task.done, task.expected)
                ready = wait(running, timeout=1, return_when=FIRST_COMPLETED).done
                results = [(future, future.result()) for future in ready]
            except GyroError:
                raise
            except Exception as error:
                pool.require_alive()
                restarts += 1
                if restarts > _MOST_RESTARTS:
                    raise WorkersLost(
                        f"the workers keep failing ({describe_exception(error)}). Check their "
                        "memory and that they have the same plugins, or run with --workers 1"
                    ) from error
                waiting.extendleft(sorted(running.values(), reverse=True))
                running.clear()
                pool.restart()
                continue
            for future, table in results:
                finish(running.pop(future), table)
