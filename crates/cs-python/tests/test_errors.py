import numpy as np
import pytest

from cs_recover import deblur, load, recover, sense

IMAGE, BOX = np.arange(48.0).reshape(6, 8), "box:3"
KERNEL = [1, 0, 0, 0]

CASES = [
    (TypeError, "did you mean 'max_iter'", lambda: deblur(IMAGE, BOX, maxiter=3)),
    (TypeError, "max_iter must be a whole number", lambda: deblur(IMAGE, BOX, max_iter=2.5)),
    (ValueError, "threads must be a whole number", lambda: deblur(IMAGE, BOX, threads=-1)),
    (TypeError, "nonneg must be True or False", lambda: deblur(IMAGE, BOX, nonneg="no")),
    (TypeError, "mask must be an array", lambda: deblur(IMAGE, BOX, mask="mask.fits")),
    (TypeError, "complex", lambda: deblur(IMAGE * 1j, BOX)),
    (TypeError, "real numbers", lambda: deblur("sky.fits", BOX)),
    (TypeError, "real numbers", lambda: deblur(None, BOX)),
    (ValueError, "no values", lambda: deblur([], BOX)),
    (ValueError, "every sample is missing", lambda: deblur(IMAGE * np.nan, BOX)),
    (ValueError, "choose one of pixel, tv", lambda: deblur(IMAGE, BOX, prior="wavelet")),
    (ValueError, "choose one of open, periodic", lambda: deblur(IMAGE, BOX, boundary="wrap")),
    (ValueError, "auto, none or a number", lambda: deblur(IMAGE, BOX, background="dark")),
    (ValueError, "alpha: -1 is out of range", lambda: deblur(IMAGE, BOX, alpha=-1)),
    (ValueError, "huber belongs to a prior", lambda: deblur(IMAGE, BOX, huber=1)),
    (ValueError, r"mask has shape \(8, 6\)", lambda: deblur(IMAGE, BOX, mask=IMAGE.T)),
    (ValueError, "sum to zero", lambda: deblur(IMAGE, [1, -1])),
    (ValueError, "there is no PSF", lambda: deblur(IMAGE, None)),
    (ValueError, "neither a file nor", lambda: deblur(IMAGE, "gauss:3")),
    (FileNotFoundError, "absent.fits", lambda: deblur(IMAGE, "absent.fits")),
    (RuntimeError, "no device", lambda: deblur(IMAGE, BOX, backend="cpu", device=5)),
    (MemoryError, "memory", lambda: deblur(np.eye(2048), BOX, alpha=1, solver="ista", matvec="dense")),
    (TypeError, "needs kernel=", lambda: recover([1, 2])),
    (TypeError, "their own kernel", lambda: recover(sense(IMAGE), kernel=KERNEL)),
    (ValueError, "subtract 1", lambda: recover([1, 2], kernel=KERNEL, indices=[1, 4])),
    (ValueError, "whole numbers", lambda: recover([1, 2], kernel=KERNEL, indices=[1, -1])),
    (ValueError, "whole numbers", lambda: recover([1, 2], kernel=KERNEL, indices=[1, 2.5])),
    (ValueError, "2 rows were measured", lambda: recover([1, 2, 3, 4], kernel=KERNEL, indices=[0, 1])),
    (ValueError, "ratio 2 is out of range", lambda: sense(IMAGE, ratio=2)),
    (FileNotFoundError, "absent.npz", lambda: load("absent.npz")),
    (ValueError, "test_errors.py", lambda: load(__file__)),
]


@pytest.mark.parametrize(("kind", "message", "call"), CASES, ids=[case[1] for case in CASES])
def test_bad_input_raises_an_ordinary_exception(kind, message, call):
    with pytest.raises(kind, match=message):
        call()
