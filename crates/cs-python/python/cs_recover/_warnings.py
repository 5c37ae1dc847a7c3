"""The library's doubts, as Python warnings."""

import inspect
import warnings
from collections.abc import Iterable


class InputWarning(UserWarning):
    """Something about the input is likely to spoil the result. The message gives the remedy."""


class ConvergenceWarning(UserWarning):
    """A solve ended short of its tolerance."""


def warn(messages: Iterable[str], category: type[Warning] = InputWarning) -> None:
    """Issue each message from the first line on the stack that is outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, category, stacklevel=level)
