"""Frames with stars and no PSF, whole and in tiles."""

import dask.array as da
import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.nddata import CCDData, InverseVariance, StdDevUncertainty
from scenes import exposure

import cs_recover
import cs_recover.dask

NOISE = 10.0
IMAGE = exposure((110, 150))
IMAGE[35, 70] = 9000


def test_the_result_has_the_psf_the_defects_and_a_recipe_that_repeats_it():
    result = cs_recover.deblur(IMAGE)
    assert result.psf_fwhm == pytest.approx(4, rel=0.03) and result.psf_stars == 12 and result.resolution == 2
    assert result.psf.sum() == pytest.approx(1) and result.verified["fwhm"] == pytest.approx(2, rel=0.03)
    assert result.defect_map[35, 70] == 8 and np.count_nonzero(result.defect_map) == result.defects
    assert result.x.min() > 400 - 5 * NOISE and "resolution 2" in repr(result)
    assert np.array_equal(cs_recover.deblur(IMAGE, "auto", **result.recipe).x, result.x)
    assert cs_recover.deblur(IMAGE, denoise=True).x[:8].std() < 0.3 * result.x[:8].std()
    assert cs_recover.deblur(IMAGE, keep_defects=True).defects == 0


def test_a_recipe_at_full_resolution_still_leaves_the_defects_out():
    result = cs_recover.deblur(IMAGE, "moffat:4", resolution="full")
    again = cs_recover.deblur(IMAGE, "moffat:4", **result.recipe)
    assert result.resolution == "full" and again.defects == result.defects > 0 and not again.automatic


def test_every_way_of_giving_a_header_is_the_same():
    header = fits.Header({"GAIN": 4.0, "SATURATE": 4000, "OBJECT": "field"})
    wanted = cs_recover.deblur(IMAGE, header=header)
    assert "from the header" in " ".join(wanted.reasons) and np.all(wanted.defect_map[IMAGE >= 4000] == 2)
    hdu = fits.ImageHDU(IMAGE, header)
    for image in (hdu, fits.HDUList([fits.PrimaryHDU(), hdu]), CCDData(IMAGE, unit="adu", meta=header)):
        assert np.array_equal(cs_recover.deblur(image).x, wanted.x)
    assert np.array_equal(cs_recover.deblur(IMAGE, header={"gain": 4, "saturate": np.float32(4000)}).x, wanted.x)


def test_the_uncertainty_of_ccd_data_gives_the_weights():
    deviation = np.sqrt(IMAGE) / 2
    wanted = cs_recover.deblur(IMAGE, weights=deviation**-2.0)
    assert wanted.noise == pytest.approx(1, rel=0.1)
    for uncertainty in (StdDevUncertainty(deviation), InverseVariance(deviation**-2.0)):
        assert np.array_equal(cs_recover.deblur(CCDData(IMAGE, unit="adu", uncertainty=uncertainty)).x, wanted.x)


def test_without_stars_the_psf_is_asked_for():
    blank = np.random.default_rng(0).normal(400, NOISE, (300, 300))
    for call in (lambda: cs_recover.deblur(blank), cs_recover.dask.deblur(blank, tile=100).compute):
        with pytest.raises(ValueError, match="psf="):
            call()
    with pytest.raises(TypeError, match="resolution"):
        cs_recover.recover(cs_recover.sense(IMAGE), resolution=2)


def test_a_mosaic_agrees_with_the_whole_frame_to_within_the_noise():
    image = exposure((520, 560))
    whole, tiled = cs_recover.deblur(image).x, cs_recover.dask.deblur(da.from_array(image, (260, 280))).compute()
    assert np.all(np.abs(tiled - whole) < 3 * NOISE + 0.02 * (whole - 400)) and np.std(tiled - whole) < 0.3 * NOISE


def test_the_frames_of_a_lazy_stack_share_the_first_ones_resolution():
    stack = np.stack([exposure((110, 150), fwhm) for fwhm in (5, 6.5)])
    lazy = cs_recover.dask.deblur(da.from_array(stack, (1, -1, -1)))
    assert lazy.npartitions == 2 and np.array_equal(lazy.compute(), cs_recover.deblur(stack).x)


def test_a_lazy_array_keeps_its_mask():
    y = np.random.default_rng(0).normal(100, 5, (32, 32))
    y[10:14, 10:14] = 1e4
    masked, options = np.ma.array(y, mask=y > 1e3), {"prior": "smooth", "alpha": 0.1}
    wanted = cs_recover.deblur(masked, "gaussian:2", **options).x
    assert wanted.max() < 200
    for given in [da.from_array(masked, chunks=16), [masked.filled(100), masked]]:
        np.testing.assert_array_equal(
            cs_recover.deblur(given, "gaussian:2", **options).x.reshape(-1, 32, 32)[-1], wanted
        )


def test_a_quantity_keeps_its_unit_and_its_options_are_converted():
    y = np.random.default_rng(0).normal(100, 5, (32, 32))
    plain = cs_recover.deblur(y, "gaussian:2", noise=5)
    result = cs_recover.deblur(y * units.Jy, "gaussian:2", noise=5000 * units.mJy, residual=True)
    assert (result.unit, plain.unit, hasattr(plain, "quantity")) == (units.Jy, None, False)
    np.testing.assert_allclose(result.quantity.to_value("mJy"), 1000 * plain.x)
    with pytest.warns(cs_recover.InputWarning, match="without their unit, Jy"):
        assert (result.x * units.Jy).unit == units.Jy
    with pytest.warns(cs_recover.InputWarning, match="without their unit, Jy"):
        lazy = cs_recover.dask.deblur(y * units.Jy, "gaussian:2", noise=5)
    np.testing.assert_allclose(lazy.compute(scheduler="synchronous"), plain.x)
    with pytest.raises(ValueError, match="noise does not fit"):
        cs_recover.deblur(y * units.Jy, "gaussian:2", noise=5 * units.m)


def test_a_header_tells_of_a_raw_frame_and_a_file_of_its_other_chips():
    raw = np.random.default_rng(0).normal(1000, 2, (32, 32)) * np.tile([[0.5, 1], [1, 0.3]], (16, 16))
    hdus = [fits.ImageHDU(raw, fits.Header({"BAYERPAT": "RGGB"}), name) for name in ("ERR", "SCI", "SCI")]
    hdus[0].data = np.ones_like(raw)
    with pytest.warns(cs_recover.InputWarning, match="also has SCI"):
        result = cs_recover.deblur(fits.HDUList([fits.PrimaryHDU(), *hdus]), "gaussian:2")
    np.testing.assert_allclose(result.x, raw, rtol=0.03)
