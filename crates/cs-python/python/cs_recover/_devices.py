"""What there is to compute on."""

import os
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


# The last GPU that was opened. A driver takes long to start and to compile, while the CPU backend opens at once.
_opened: dict[object, _native.Engine] = {}


def engine(frame: Shape, options: Mapping[str, Any]) -> _native.Engine:
    """Open the device that `options` name, for frames of this shape."""
    automatic = options.get("backend", "auto") == "auto"
    key = (os.getpid(), frame if automatic else None, *map(options.get, HARDWARE))
    opened = _opened.get(key) or _native.Engine(frame, options)
    if opened.has_driver():
        forget_engines()
        _opened[key] = opened
    return opened


def forget_engines() -> None:
    """Make the next call open its device afresh, as it must after the device has failed."""
    _opened.clear()
