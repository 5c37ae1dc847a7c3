"""The graph that recovers many measurement sets."""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from dask.base import is_dask_collection
from dask.delayed import Delayed, delayed
from numpy.typing import ArrayLike

from .. import _psf, _solve
from .._measurements import Measurements
from .._options import Options, checked
from .._result import Result
from . import _worker

if TYPE_CHECKING:
    from typing_extensions import Unpack


def recover(
    sets: Iterable[Any],
    *,
    kernel: ArrayLike | None = None,
    indices: ArrayLike | None = None,
    psf: _psf.PsfLike | None = None,
    **options: Unpack[Options],
) -> list[Delayed]:
    """Return a delayed `Result` for each measurement set. `dask.compute(*results)` runs them.

    Args:
        sets: Each is what `cs_recover.recover` takes, or a Dask collection that gives one. A file is read by the
            worker that solves it.
        kernel: For sets that are arrays, the kernel that they share.
        indices: For sets that are arrays, the indices that they share.
        psf: As for `cs_recover.recover`.
        **options: As for `cs_recover.recover`. `threads` is for each task.
    """
    if isinstance(sets, str | os.PathLike | Measurements):
        raise TypeError("sets must hold many measurement sets; put a single one in a list")
    each, token = list(sets), uuid.uuid4().hex
    # One key holds what the tasks share, so that a kernel travels to each worker once.
    shared = delayed(tuple, name=f"recover-options-{token}")([kernel, indices, psf, checked(options)])
    task = delayed(_recover, name="recover")
    opaque = (one if is_dask_collection(one) else delayed(one, traverse=False) for one in each)
    return [task(one, shared, len(each)) for one in opaque]


def _recover(y: object, shared: tuple[Any, Any, Any, dict[str, Any]], tasks: int) -> Result:
    return _worker.run(_solve.recovery(y, *shared), tasks)
