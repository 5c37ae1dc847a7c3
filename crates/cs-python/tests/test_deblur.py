import warnings

import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.nddata import CCDData
from astropy.utils.masked import Masked
from scenes import PSF, distance, sky

import cs_recover

FIXED = {"prior": "tv", "alpha": 0.02, "tol": 0, "max_iter": 30}
TRUTH, IMAGE = sky((48, 60))
WHOLE = np.round(IMAGE * 4)


def test_the_automatic_result_is_sharper_and_its_recipe_repeats_it():
    result = cs_recover.deblur(IMAGE, psf=PSF)
    assert distance(result.x, TRUTH) < 0.5 * distance(IMAGE, TRUTH)
    assert result.automatic and result.reasons
    again = cs_recover.deblur(IMAGE, PSF, **result.recipe)
    assert not again.automatic and distance(again.x, result.x) < 1e-4


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


FORMS = {
    **{name: lambda a, name=name: a.astype(name) for name in ("u1", ">i2", "i8", "f2", ">f4", ">f8", "longdouble")},
    "list": lambda a: a.tolist(),
    "column-major": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, 1)[:, ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "unaligned and read-only": unaligned,
    "masked nowhere": np.ma.masked_array,
    "quantity": lambda a: a * units.Jy,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_any_real_array_gives_the_same_result(form):
    assert np.array_equal(cs_recover.deblur(form(WHOLE), PSF, **FIXED).x, cs_recover.deblur(WHOLE, PSF, **FIXED).x)
    np.testing.assert_allclose(cs_recover.sense(form(WHOLE)).y, cs_recover.sense(WHOLE).y, rtol=1e-6)


def test_every_way_of_masking_is_the_same():
    mask = np.zeros(WHOLE.shape, bool)
    mask[5, 7:11] = True
    spoilt = np.where(mask, 999, WHOLE).astype(">i2")
    wanted = cs_recover.deblur(np.where(mask, np.nan, WHOLE), PSF, **FIXED).x
    assert np.isfinite(wanted).all()
    for image in (np.ma.masked_array(spoilt, mask), Masked(spoilt, mask), CCDData(spoilt, mask=mask, unit="adu")):
        assert np.array_equal(cs_recover.deblur(image, PSF, **FIXED).x, wanted)
    assert np.array_equal(cs_recover.deblur(spoilt, PSF, mask=np.asfortranarray(mask * 4), **FIXED).x, wanted)
    assert spoilt[5, 7] == 999


def test_stacks_and_colours_go_frame_by_frame():
    frames, weights = np.stack([IMAGE, 2 * IMAGE, IMAGE[::-1]]), 1 + np.arange(60) / 60
    wanted = np.stack([cs_recover.deblur(frame, PSF, weights=weights, **FIXED).x for frame in frames])
    stack = cs_recover.deblur(frames, PSF, weights=weights, **FIXED)
    assert stack.frames == len(stack.recipes) == 3 and np.array_equal(stack.x, wanted)
    truth = np.moveaxis(wanted, 0, 2)
    colour = cs_recover.deblur(np.moveaxis(frames, 0, 2), PSF, weights=weights, truth=truth, residual=True, **FIXED)
    assert np.array_equal(colour.x, truth) and colour.mse < 1e-10 and colour.residual.shape == truth.shape


def test_a_psf_may_be_a_file_or_a_formula(tmp_path):
    fits.HDUList([fits.PrimaryHDU(np.ones((3, 3))), fits.ImageHDU(PSF, name="PSF")]).writeto(tmp_path / "psf.fits")
    from_file = cs_recover.deblur(IMAGE, tmp_path / "psf.fits", psf_hdu="PSF", **FIXED)
    assert np.array_equal(from_file.x, cs_recover.deblur(IMAGE, PSF, **FIXED).x)
    from_formula = cs_recover.deblur(IMAGE, "box:3", **FIXED)
    assert np.array_equal(from_formula.x, cs_recover.deblur(IMAGE, [[1, 1, 1]], **FIXED).x)


def test_doubts_are_warnings_at_the_callers_line():
    shifted = np.pad(PSF, ((4, 0), (0, 0)))
    with pytest.warns(cs_recover.InputWarning, match="recentre_psf=True") as caught:
        cs_recover.deblur(IMAGE, shifted, **FIXED)
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(cs_recover.ConvergenceWarning, match="did not converge in 2"):
        assert cs_recover.deblur(IMAGE, PSF, prior="tv", alpha=0.02, max_iter=2).status == "max_iterations"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cs_recover.deblur(IMAGE, shifted, recentre_psf=True, **FIXED)


def test_every_listed_device_agrees_with_the_cpu():
    devices = cs_recover.devices()
    assert [device.backend for device in devices[:2]] == ["reference", "cpu"]
    wanted = cs_recover.deblur(IMAGE, PSF, backend="cpu", **FIXED).x
    for device in devices:
        result = cs_recover.deblur(IMAGE, PSF, backend=device.backend, device=device.number, **FIXED)
        assert (result.backend, result.device) == (device.backend, device.name) and distance(result.x, wanted) < 1e-3
