"""What there is to compute on."""

import os
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from . import _native
from ._arrays import Shape
from ._options import HARDWARE


@dataclass(frozen=True, kw_only=True)
class Device:
    """A device, as `csrec devices` lists it. Choose it with `backend=device.backend, device=device.number`."""

    backend: str
    """The backend that drives it. One GPU may be listed under several."""
    number: int
    """Its number within that backend."""
    name: str
    """What the driver calls it."""
    kind: str
    """`cpu`, `gpu`, or `software` for a GPU interface that runs on the host's processor."""
    precisions: tuple[str, ...]
    """The values of `precision` that it serves."""
    memory_bytes: int | None
    """Its memory, if the driver tells."""
    passed: bool | None = None
    """Whether it agreed with the reference, if it was checked."""
    error: str | None = None
    """How it failed the check."""


def devices(*, check: bool = False) -> list[Device]:
    """List the devices of every backend. With `check`, hold each to the reference, which takes some seconds."""
    return [Device(**{**found, "precisions": tuple(found["precisions"])}) for found in _native.devices(check)]


# The GPUs of the last choice, by the thread that each fell to, or under `None` where all threads share one. A driver
# takes long to start and to compile, while the CPU backend opens at once.
_opened: dict[object, dict[int | None, _native.Engine]] = {}


def engine(frame: Shape, options: Mapping[str, Any], *, spread: bool = False) -> _native.Engine:
    """Open the device that `options` name, for frames of this shape. With `spread`, workers share out the GPUs."""
    automatic = options.get("backend", "auto") == "auto"
    key, thread = (
        (os.getpid(), frame if automatic else None, spread, *map(options.get, HARDWARE)),
        threading.get_ident(),
    )
    known = _opened.get(key, {})
    opened = known.get(thread) or known.get(None)
    # One that has fallen back to the CPU has no driver any more, and the GPU gets another chance.
    if opened is None or not opened.has_driver():
        opened = _native.Engine(frame, options, spread)
    if opened.has_driver():
        if key not in _opened:
            forget_engines()
        _opened.setdefault(key, {})[thread if opened.is_one_of_several() else None] = opened
    return opened


def forget_engines() -> None:
    """Make the next call open its device afresh, as it must after the device has failed."""
    _opened.clear()
