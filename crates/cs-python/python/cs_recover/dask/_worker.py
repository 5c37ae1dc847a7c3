"""Running a job inside a task: on its share of the cores, and on a problem that an earlier task prepared."""

import hashlib
import os
import sys
import threading
from collections.abc import Collection
from typing import Any

from dask.system import CPU_COUNT
from numpy.typing import NDArray

from .. import _native
from .._options import HARDWARE
from .._result import Result
from .._solve import Job
from .._warnings import warn

_IDLE_SECONDS = 10.0


class Shelf:
    """The prepared problems that no task is using.

    A task that finds none to its measure discards one, so there are never more than the tasks that ran at once.
    """

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Start empty, with a new lock: after a fork, a thread that is gone may hold the old one."""
        self._lock = threading.Lock()
        self._idle: list[tuple[object, _native.Problem]] = []
        self._expiry: threading.Timer | None = None

    def take(self, key: object) -> _native.Problem | None:
        """Remove and return a problem that was put under this key."""
        with self._lock:
            for place, (other, _) in enumerate(self._idle):
                if other == key:
                    return self._idle.pop(place)[1]
            del self._idle[:1]
            return None

    def put(self, key: object, problem: _native.Problem) -> None:
        """Keep a problem until it is taken, or until no task has finished for a while."""
        with self._lock:
            self._idle.append((key, problem))
            if self._expiry is not None:
                self._expiry.cancel()
            self._expiry = threading.Timer(_IDLE_SECONDS, self._expire)
            self._expiry.daemon = True
            self._expiry.start()

    def _expire(self) -> None:
        with self._lock:
            self._idle.clear()


_shelf = Shelf()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_shelf.reset)


def run(job: Job, tasks: int, *, hushed: Collection[str] | None = ()) -> Result:
    """Run one of `tasks` jobs. Warn of everything but what is `hushed`, or of nothing if that is `None`."""
    job.keywords.setdefault("threads", threads(tasks))
    if isinstance(job.model, _native.Operator | _native.Psf):
        key = (_fingerprint(job.model, job), job.frame, *map(job.keywords.get, (*HARDWARE, "boundary")))
        problem = _shelf.take(key) or job.problem(keep=True, spread=True)
        result, due = job.run(problem)
        _shelf.put(key, problem)
    else:
        result, due = job.run(job.problem(keep=False, spread=True))
    if hushed is not None:
        for category, messages in due.items():
            tell([message for message in messages if message not in hushed], category)
    return result


def threads(tasks: int) -> int:
    """Return the threads for one of so many tasks. A cluster's worker has a task slot for each core that it may use."""
    return 1 if _cluster() else max(1, CPU_COUNT // tasks)


def tell(messages: list[str], category: type[Warning]) -> None:
    """Warn the user, who on a cluster is at the client."""
    if cluster := _cluster():
        for message in messages:
            cluster.warn(message, category)
    else:
        warn(messages, category)


def _cluster() -> Any:
    """Return the `distributed` module if this task runs on one of its workers."""
    distributed = sys.modules.get("distributed")
    try:
        return distributed if distributed and distributed.get_worker() else None
    except ValueError:
        return None


def _fingerprint(model: _native.Operator | _native.Psf, job: Job) -> object:
    """Return a value that is equal for jobs with equal operators or PSFs."""
    seed = job.source and job.source.seed
    arrays: list[NDArray[Any]] = []
    if isinstance(model, _native.Operator) and not seed:
        arrays += [model.kernel(), model.indices()]
    if psf := model.psf if isinstance(model, _native.Operator) else model:
        arrays.append(psf.values())
    rows = model.rows if isinstance(model, _native.Operator) else None
    return seed, rows, [(array.shape, hashlib.sha256(array.data).digest()) for array in arrays]
