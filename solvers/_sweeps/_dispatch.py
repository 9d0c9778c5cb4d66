"""Hand cases to an executor a few at a time, and collect what comes back."""

import os
import pickle
import queue
import threading
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from ...core import ParameterError
from ...core._pickling import dumps
from .._expressions._callback import trouble
from .._native._codes import CASES
from ._cases import Cases, Settings
from ._job import Job, Outcome, run_elsewhere, run_here

_BATCH_SECONDS = 0.1
_GRACE_SECONDS = 5.0


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count(executor: Executor) -> int:
    """Return how many tasks an executor runs at once. The interface does not say, so this is a guess."""
    with suppress(Exception):
        return executor._max_workers  # type: ignore[attr-defined]
    with suppress(Exception):
        return sum(executor._client.nthreads().values()) or cores()  # type: ignore[attr-defined]
    return cores()


class Dispatcher:
    """Keeps an executor busy with batches that take about a tenth of a second each."""

    def __init__(
        self, job: Job, cases: Cases, executor: Executor, workers: int, keep: Callable[[int, Outcome], None]
    ) -> None:
        self.job, self.cases, self.executor, self.workers, self.keep = job, cases, executor, workers, keep
        self.local = isinstance(executor, ThreadPoolExecutor)
        self.token, self.packed = uuid.uuid4().hex, b"" if self.local else _packed(job)
        self.pending: dict[Future[Any], range] = {}
        self.done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self.bounced: deque[range] = deque()  # batches that met a worker without the job
        self.issued, self.batch_size = 0, 1
        self.stop = threading.Event()
        self.running: dict[int, dict[str, Any]] = {}

    def run(self) -> bool:
        """Run all cases. Return False if interrupted, once the finished ones are kept."""
        try:
            while not self.stop.is_set():
                self._fill()
                if not self.pending:
                    return True
                with suppress(queue.Empty):
                    self._collect(self.done.get(timeout=0.2))
        except KeyboardInterrupt:
            pass
        finally:
            self._halt()
        return False

    def _fill(self) -> None:
        while len(self.pending) < 2 * self.workers and (self.bounced or self.issued < len(self.cases)):
            with_job = bool(self.bounced) or self.issued < self.workers
            if self.bounced:
                numbers = self.bounced.popleft()
            else:
                share = (len(self.cases) - self.issued) // (2 * self.workers)
                size = max(1, min(self.batch_size, share))
                numbers = range(self.issued, self.issued + (size - size % CASES or size))  # whole vectors
                self.issued = numbers.stop
            try:
                future = self._submit([self.cases[number] for number in numbers], with_job)
            except Exception as error:  # such as a pool that lost a process
                self._fail(numbers, error)
                continue
            self.pending[future] = numbers
            future.add_done_callback(self.done.put)

    def _submit(self, batch: list[Settings], with_job: bool) -> Future[Any]:
        if self.local:
            return self.executor.submit(self._run_in_thread, batch)
        return self.executor.submit(
            run_elsewhere, self.token, self.packed if with_job else None, dumps(batch)
        )

    def _run_in_thread(self, batch: list[Settings]) -> tuple[dict[int, Outcome], float]:
        thread = threading.get_ident()
        self.running[thread] = vars(trouble)  # this thread's own flag, by which a run is told to end
        try:
            return run_here(self.job, batch, self.stop)
        finally:
            del self.running[thread]
            trouble.interrupted = False

    def _collect(self, future: Future[Any]) -> None:
        numbers = self.pending[future]
        try:
            result = future.result()
            if result is not None and not self.local:
                result = {place: pickle.loads(packed) for place, packed in result[0].items()}, result[1]
        except (Exception, CancelledError) as error:
            if not self.stop.is_set():
                self._fail(numbers, error)
        else:
            if result is None:
                self.bounced.append(numbers)
            else:
                outcomes, seconds = result
                for place, outcome in outcomes.items():
                    self.keep(numbers[place], outcome)
                if len(outcomes) < len(numbers):  # the worker was interrupted
                    self.stop.set()
                self.batch_size = int(min(4 * len(numbers), _BATCH_SECONDS * len(numbers) / (seconds + 1e-9)))
        del self.pending[future]

    def _fail(self, numbers: range, error: Exception) -> None:
        for number in numbers:
            self.keep(number, Outcome({}, error=error))

    def _halt(self) -> None:
        """End the runs in this process, and keep whatever has finished."""
        self.stop.set()
        started = [future for future in self.pending if not future.cancel()]
        for _ in range(int(_GRACE_SECONDS / 0.01) if self.local else 0):
            for flags in list(self.running.values()):
                flags["interrupted"] = True
            if not wait(started, timeout=0.01).not_done:
                break
        for future in started:
            if future.done():
                with suppress(KeyboardInterrupt):
                    self._collect(future)


def _packed(job: Job) -> bytes:
    try:
        return dumps(job)
    except Exception as error:
        raise ParameterError(
            f"The model or the measure cannot be sent to other processes: {error}. "
            "Leave executor out to use threads."
        ) from error
