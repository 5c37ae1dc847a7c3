"""Files as cameras and pipelines deliver them, written and read back by astropy."""

import json
import os
import pickle
import subprocess

import dask.array as da
import numpy as np
import pytest
from astropy import wcs
from astropy.io import fits
from scenes import exposure

import cs_recover
import cs_recover.dask

NOISE = 10.0
SHAPE = (110, 150)


def csrec(line, status=0):
    done = subprocess.run([os.environ.get("CSREC", "csrec"), *line.split(), "--json"], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout)


def moffat(fwhm, side=31):
    rows, columns = np.indices((side, side)) - side // 2
    profile = (1 + 1.04 * (rows**2 + columns**2) / fwhm**2) ** -3.0
    return profile / profile.sum()


def assert_valid(name):
    assert subprocess.run(["fitsverify", "-q", "-e", name], capture_output=True).returncode == 0


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def camera():
    hdus = [fits.PrimaryHDU(header=fits.Header({"TELESCOP": "any"}))]
    for chip, fwhm in ((1, 4.0), (2, 5.0)):
        image, flags = exposure(SHAPE, fwhm, chip), np.zeros(SHAPE, np.int16)
        flags[34:37, 30 * chip] = 4
        planes = {"SCI": image, "ERR": np.sqrt(image) / 2, "DQ": flags}
        hdus += [fits.ImageHDU(data, name=name, ver=chip) for name, data in planes.items()]
    return fits.HDUList([*hdus, fits.BinTableHDU(np.rec.fromarrays([[1, 2]], names="n"), name="LOG")])


def test_every_chip_is_sharpened_with_its_own_errors_and_flags():
    (raw := camera()).writeto("raw.fits", checksum=True)
    report = csrec("deblur raw.fits --hdu all -o sharp.fits --defects-out bad.fits --preview look.png")
    assert [chip["psf_fwhm"] for chip in report["chips"]] == pytest.approx([4, 5], rel=0.03)
    assert_valid("sharp.fits")
    with fits.open("sharp.fits", checksum=True) as sharp, fits.open("bad.fits") as bad:
        assert [(hdu.name, hdu.ver) for hdu in sharp] == [(hdu.name, hdu.ver) for hdu in raw]
        assert all(np.array_equal(sharp[at].data, raw[at].data) for at in (2, 3, 5, 6, 7))
        for chip in (1, 2):
            image, errors, flags = (raw[name, chip].data for name in ("SCI", "ERR", "DQ"))
            wanted = cs_recover.deblur(image, weights=errors**-2.0, mask=flags).x
            np.testing.assert_allclose(sharp["SCI", chip].data, wanted, rtol=1e-5)
            assert np.array_equal(bad["SCI", chip].data == 1, flags > 0)
    assert os.path.isfile("look.hdu1.png") and os.path.isfile("look.hdu4.png")


def test_a_chip_that_fails_is_copied_and_named():
    raw = camera()
    raw["SCI", 1].data = np.random.default_rng(0).normal(400, NOISE, SHAPE)
    raw.writeto("raw.fits")
    report = csrec("deblur raw.fits --hdu all -o sharp.fits", status=1)
    assert [chip["status"] for chip in report["chips"]] == ["error", "converged"] and "HDU 1" in report["error"]
    assert np.array_equal(fits.getdata("sharp.fits", 1), raw[1].data) and "CSRESOL" in fits.getheader("sharp.fits", 4)


def with_lookup_tables():
    coordinates, random = wcs.WCS(naxis=2), np.random.default_rng(1)
    coordinates.wcs.ctype, coordinates.wcs.cdelt = ["RA---TAN", "DEC--TAN"], [-1e-3, 1e-3]
    for name in ("cpdis1", "cpdis2", "det2im1", "det2im2"):
        table = random.normal(size=(5, 5)).astype(np.float32)
        setattr(coordinates, name, wcs.DistortionLookupTable(table, (1, 1), (1, 1), (40, 40)))
    return coordinates.to_fits()


def with_a_tabulated_axis():
    cards = {"CTYPE1": "WAVE-TAB", "CUNIT1": "m", "PS1_0": "WCS-TAB", "PS1_1": "AT", "CTYPE2": "LINEAR", "CRPIX1": 0}
    column = fits.Column("AT", "150D", unit="m", dim="(1,150)", array=np.geomspace(1, 9, 150).reshape(1, 150, 1))
    table = fits.BinTableHDU.from_columns([column], name="WCS-TAB")
    return fits.HDUList([fits.PrimaryHDU(header=fits.Header(cards)), table])


@pytest.mark.parametrize("flags", ["", "--hdu all"])
@pytest.mark.parametrize("make", [with_lookup_tables, with_a_tabulated_axis])
def test_coordinates_survive_whole(make, flags):
    hdus = make()
    hdus[0].data = exposure(SHAPE)
    hdus.writeto("raw.fits")
    assert not csrec(f"deblur raw.fits -o sharp.fits {flags}")["warnings"]

    def places(name):
        with fits.open(name) as file:
            return wcs.WCS(file[0].header, file).all_pix2world([[3, 7], [120, 90]], 0)

    assert np.array_equal(places("sharp.fits"), places("raw.fits"))


def psfex(name):
    """A model that is 3.6 pixels wide at column 0 and 4.4 at column 150, on samples of half a pixel."""
    left, right = moffat(7.2, 61), moffat(8.8, 61)
    images = np.stack([(left + right) / 2, right - left, 0 * left])
    table = fits.BinTableHDU.from_columns([fits.Column("PSF_MASK", "11163E", dim="(61,61,3)", array=images[None])])
    table.header.update(EXTNAME="PSF_DATA", POLNAXIS=2, POLNGRP=1, POLDEG1=1, PSF_SAMP=0.5, PSFNAXIS=3)
    table.header.update(PSFAXIS1=61, PSFAXIS2=61, PSFAXIS3=3, POLNAME1="X_IMAGE", POLNAME2="Y_IMAGE")
    table.header.update(POLGRP1=1, POLGRP2=1, POLZERO1=76.0, POLSCAL1=150.0, POLZERO2=56.0, POLSCAL2=110.0)
    table.writeto(name)


def test_a_psfex_model_is_read_by_both_front_ends():
    psfex("model.psf")
    fits.writeto("raw.fits", image := exposure(SHAPE))
    assert csrec("deblur raw.fits --psf model.psf -o sharp.fits")["psf_fwhm"] == pytest.approx(4, rel=0.03)
    assert np.array_equal(cs_recover.deblur(image, "model.psf").x.astype(np.float32), fits.getdata("sharp.fits"))
    centre = (moffat(3.6) + moffat(4.4)) / 2
    with pytest.warns(cs_recover.InputWarning, match="that of the centre"):
        assert cs_recover.sense(image, psf="model.psf").psf.max() == pytest.approx(centre.max(), rel=0.005)


def test_finer_pixels_are_known_from_a_card_a_scale_a_keyword_or_the_stars():
    image, fine = exposure(SHAPE), moffat(12, 91)
    wanted = cs_recover.deblur(image, fine, psf_oversampling=3)
    assert wanted.psf_fwhm == pytest.approx(4, rel=0.04) and wanted.verified["fwhm"] == pytest.approx(2, rel=0.05)
    fits.writeto("card.fits", fine, fits.Header({"OVERSAMP": 3}))
    fits.writeto("scale.fits", fine, fits.Header({"PIXSCALE": 0.1}))
    for psf in ("card.fits", "scale.fits"):
        found = cs_recover.deblur(image, psf, header={"CDELT1": 0.3 / 3600, "CDELT2": 0.3 / 3600, "CUNIT1": "deg"})
        assert np.array_equal(found.x, wanted.x)
    with pytest.warns(cs_recover.InputWarning, match="psf_oversampling="):
        assert np.array_equal(cs_recover.deblur(image, fine).x, wanted.x)


@pytest.mark.parametrize("axis", [0, 2], ids=["planes", "colours"])
def test_each_plane_or_colour_has_its_own_psf(axis):
    widths = (3.6, 4.3, 5.0)
    stack, psfs = np.stack([exposure(SHAPE, w) for w in widths], axis), np.stack([moffat(w) for w in widths], axis)
    result = pickle.loads(pickle.dumps(cs_recover.deblur(stack, psfs)))
    np.testing.assert_allclose(result.psf, np.moveaxis(psfs, axis, 0))
    for plane, fwhm in enumerate(widths):
        alone = cs_recover.deblur(stack.take(plane, axis), moffat(fwhm), resolution=2).x
        assert np.array_equal(result.x.take(plane, axis), alone)
    lazy = cs_recover.dask.deblur(da.from_array(stack, {axis: 1, 1: -1, 2 - axis: -1}), psfs)
    assert lazy.npartitions == 3 and np.array_equal(lazy.compute(), result.x)
    assert np.std(cs_recover.dask.deblur(stack, psfs, tile=(110, 50)).compute() - result.x) < 0.3 * NOISE


def test_a_mosaic_with_a_varying_psf_agrees_with_the_command_line_and_has_no_seam():
    image = exposure((540, 600), lambda x, y: 3.5 + x / 600 + y / 1000)
    fits.writeto("raw.fits", image)
    assert "varies" in csrec("deblur raw.fits -o sharp.fits")["reasons"][0]
    whole, tiled = fits.getdata("sharp.fits"), cs_recover.dask.deblur(image, tile=(160, 197)).compute()
    errors = tiled - whole
    assert np.all(np.abs(errors) < 3 * NOISE + 0.02 * (whole - 400)) and errors.std() < 0.2 * NOISE
    assert max(errors[159:161].std(), errors[:, 196:198].std()) < 0.4 * NOISE
