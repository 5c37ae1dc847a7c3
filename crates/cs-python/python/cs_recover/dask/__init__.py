"""`deblur` and `recover` for data that outgrow one machine. Dask does all the scheduling.

Both return lazy collections. With no client they are computed on Dask's local threads, and with a
`distributed.Client` on its cluster.
"""

try:
    import dask  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("cs_recover.dask needs Dask; run `pip install 'dask[array]'`", name="dask") from error

from ._deblur import deblur
from ._recover import recover

__all__ = ["deblur", "recover"]
