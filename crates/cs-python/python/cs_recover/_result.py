"""What `recover` and `deblur` return."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _psf, _units
from ._arrays import Floats
from ._warnings import warn


class Result:
    """An estimate, and the account of its solve. It pickles.

    Each field of `report` is an attribute too. For a stack, the settings are those of the first frame.
    """

    residual: Floats | None
    """With `residual=True`, the data minus the model. It is NaN where a sample is missing."""
    psf: Floats | None = None
    """From `deblur`: the PSF that was used, at the centre of the first frame, or that of each plane."""
    defect_map: NDArray[np.uint8] | None = None
    """From `deblur`: 0 where a pixel was used, 1 missing, 2 saturated, 4 a fill value, 8 hot, 16 dead."""
    unit: Any = None
    """The unit of the data, if they had one."""
    report: dict[str, Any]
    """The fields that `csrec --json` prints for the same solve."""
    recipes: list[dict[str, Any]]
    """The `recipe` of each frame."""
    history: dict[str, NDArray[Any]]
    """`iteration`, `seconds`, `objective`, `gap`, `residual` and `mse` at each convergence check, or NaN."""

    status: str
    """`converged`, `target_reached`, `max_iterations` or `stalled`."""
    solver: str
    matvec: str
    backend: str
    backend_reason: str
    device: str
    precision: str
    prior: str
    alpha: float
    """The weight of the prior, or 0 for `learned`, which has none."""
    iterations: int
    """All of them: every frame, and the search."""
    objective: float
    gap: float | None
    """The objective exceeds its minimum by at most this fraction of itself. Only the `pixel` prior has one."""
    predicted_mse: float | None = None
    """The mean squared error that message passing expects, with no truth. The other solvers have none."""
    setup_seconds: float
    solve_seconds: float
    working_bytes: int
    mse: float | None = None
    """The mean squared error against `truth`, if that was given."""
    frames: int
    noise: float | None
    background: float | None
    nonneg: bool
    debias: bool
    automatic: bool
    """Whether the prior or `alpha` was chosen from the data."""
    reasons: list[str]
    """What was chosen and why, in sentences."""
    repeat: list[str]
    """The `recipe`, as arguments of `csrec`."""
    warnings: list[str]

    resolution: float | Literal["full"] | None = None
    """From `deblur`: the FWHM that points were given, in pixels."""
    psf_fwhm: float | None = None
    psf_stars: int = 0
    """The stars that the PSF was measured from."""
    defects: int = 0
    """The pixels that were found unusable."""
    verified: dict[str, float | None] | None = None
    """`fwhm`, `deepest_hole` and `flux_ratio`, measured on the result."""

    _was_quantity = False

    def __init__(self, parts: dict[str, Any]) -> None:
        self.x, self.residual, self.report = parts["x"], parts["residual"], parts["report"]
        self.recipes, self.history = parts["recipes"], parts["history"]
        psf, self.defect_map = parts.get("psf"), parts.get("defect_map")
        self.psf = _psf.stacked(psf) if isinstance(psf, list) else psf
        vars(self).update(self.report, shape=self.x.shape)

    @property
    def x(self) -> Floats:
        """The signal, background included, as plain numbers."""
        if self._was_quantity:
            warn([f"x holds plain numbers without their unit, {self.unit}; use the result's quantity to keep it"])
        values: Floats = vars(self)["x"]
        return values

    @x.setter
    def x(self, values: Floats) -> None:
        vars(self)["x"] = values

    @property
    def quantity(self) -> Any:
        """The signal as an astropy `Quantity` in the data's unit, without a copy."""
        if self.unit is None:
            raise AttributeError("the data had no unit; use x")
        return vars(self)["x"] << self.unit

    def _like(self, data: object) -> "Result":
        """Take the unit of `data`."""
        self.unit, self._was_quantity = _units.unit_of(data), _units.is_quantity(data)
        return self

    @property
    def recipe(self) -> dict[str, Any]:
        """The keywords that repeat this result without the search: `deblur(other, psf, **result.recipe)`."""
        return self.recipes[0]

    def __repr__(self) -> str:
        targeted = isinstance(self.resolution, float)
        weight = "" if self.prior == "learned" else f", alpha {self.alpha:.4g}"
        model = f"resolution {self.resolution:.3g}" if targeted else f"prior {self.prior}{weight}"
        return (
            f"<Result of shape {vars(self)['x'].shape}: {self.status} after {self.iterations} iterations, "
            f"{model}, on {self.backend}>"
        )
