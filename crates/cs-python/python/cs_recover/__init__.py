"""Recover a signal or an image from half its samples, and remove blur in the same solve.

>>> import numpy as np, cs_recover
>>> x = np.zeros(1024)
>>> x[::16] = 1.0
>>> result = cs_recover.recover(cs_recover.sense(x, ratio=0.5, seed=1))
>>> bool(np.allclose(result.x, x, atol=1e-3))
True

`deblur` sharpens ordinary data, and `cs_recover.dask` runs both on data that outgrow one machine.
"""

from ._devices import Device, devices
from ._measurements import Measurements, load, sense
from ._native import VERSION
from ._operator import linear_operator
from ._options import DeblurOptions, Options
from ._result import Result
from ._solve import deblur, recover
from ._warnings import ConvergenceWarning, InputWarning

__version__: str = VERSION

__all__ = [
    "ConvergenceWarning",
    "DeblurOptions",
    "Device",
    "InputWarning",
    "Measurements",
    "Options",
    "Result",
    "deblur",
    "devices",
    "linear_operator",
    "load",
    "recover",
    "sense",
]

# Pickles then name the public place, and open in a later release wherever the class has moved.
for _public in (ConvergenceWarning, Device, InputWarning, Measurements, Result):
    _public.__module__ = __name__
