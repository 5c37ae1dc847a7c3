"""Arrays that bring a unit with them: astropy's `Quantity`. Astropy itself is never imported."""

from collections.abc import Mapping
from typing import Any

# The power of the data's unit in which each keyword is given.
_POWERS = {"noise": 1, "background": 1, "saturation": 1, "start": 1, "truth": 1, "target_mse": 2, "weights": -2}


def is_quantity(value: object) -> bool:
    """Tell whether this is an array or a number that does arithmetic with its unit."""
    return hasattr(value, "unit") and hasattr(value, "to_value")


def unit_of(data: object) -> Any:
    """Return the unit of an array, or of the chunks of a lazy one, or `None`."""
    return getattr(getattr(data, "_meta", data), "unit", None)


def in_unit(unit: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return `options` with each quantity among them as plain numbers in the data's `unit`, if those have one."""
    plain = dict(options)
    for name in _POWERS.keys() & options.keys():
        if unit is not None and is_quantity(options[name]):
            try:
                plain[name] = options[name].to_value(unit ** _POWERS[name])
            except ValueError as error:
                raise ValueError(f"{name} does not fit the data's unit: {error}") from None
    return plain
