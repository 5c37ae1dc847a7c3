"""Which part of a FITS file is read, which of its axes stay apart, and which cards stay true."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits
from astropy.table import Table
from astropy.wcs import WCS
from command import DATA, QUICK, csrec, needs_data, refusal, warned
from scipy.ndimage import gaussian_filter

RANDOM = np.random.default_rng(0)
SKY, WAVE = RANDOM.normal(200, 1, (32, 32)), 5000 + 0.5 * np.arange(64)
LINE = 10 + 100 * np.exp(-(((np.arange(64) - 30) / 2) ** 2))
BLUR = ["--psf", "gaussian:2"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, *hdus, **cards):
    fits.HDUList([fits.PrimaryHDU(header=fits.Header(cards)), *hdus]).writeto(name)


def image(name, values, **cards):
    fits.writeto(name, values, fits.Header({key.replace("_", "-"): value for key, value in cards.items()}))


@pytest.mark.parametrize("naming", ["versions", "repeated", "numbered"])
@pytest.mark.parametrize("name", ["c.fits", "c.fits.gz"])
def test_a_chip_gets_its_own_mask_and_the_others_are_named(naming, name):
    def hdu(values, role, chip):
        return fits.ImageHDU(
            values, name=f"{role}{chip}" if naming == "numbered" else role, ver=chip if naming == "versions" else None
        )

    flags = [np.eye(32, k=k, dtype="u1") for k in (3, 9)]
    save(name, *(hdu(v, role, i + 1) for i in (0, 1) for v, role in [(SKY + i, "SCI"), (flags[i], "DQ")]))
    save("m.fits", hdu(flags[0], "DQ", 1), hdu(flags[1], "DQ", 2))
    assert '3 "SCI' in warned(csrec("info", name, "--quiet"))
    for mask in ["m.fits"] + [f"{name}[DQ]"] * (naming != "numbered"):
        flags_out = ["-o", "o.npy", "--defects-out", "d.npy", "--overwrite"]
        assert not csrec("deblur", name, "--hdu", 3, "--mask", mask, *BLUR, *QUICK, *flags_out)["warnings"]
        np.testing.assert_array_equal(np.load("d.npy"), flags[1])


def test_a_mask_that_may_be_another_s_is_a_warning():
    image("i.fits", SKY)
    save("m.fits", *(fits.ImageHDU(np.eye(32), name=name) for name in ["A", "B"]))
    assert "FILE[2]" in warned(csrec("deblur", "i.fits", "--mask", "m.fits", *BLUR, *QUICK, "-o", "o.npy"))


def test_science_is_preferred_to_what_describes_it():
    table = fits.BinTableHDU(Table({"TIME": WAVE, "FLUX": LINE}))
    times = fits.BinTableHDU(Table({"START": [1.0], "STOP": [2.0]}))
    save("curve.fits", times, table, fits.ImageHDU(np.ones((5, 5)), name="APERTURE"))
    save("late.fits", fits.ImageHDU(SKY * 0 + 1, name="WEIGHT"), fits.ImageHDU(SKY, name="SCI"))
    for name, values in [("curve.fits", LINE), ("late.fits", SKY)]:
        report = csrec("info", name)
        assert (report["hdu"], report["sum"], report["warnings"]) == (2, pytest.approx(values.sum()), [])
    save("orders.fits", table, table.copy())
    save("both.fits", table, fits.ImageHDU(SKY))
    assert all("--hdu" in warned(csrec("info", name)) for name in ["orders.fits", "both.fits"])


@pytest.mark.parametrize("form", ["table", "image"])
@pytest.mark.parametrize("route", ["deblur", "recover"])
def test_spectra_are_solved_apart_and_keep_their_wavelengths(form, route):
    spectra = np.array([LINE, 10 + 0 * LINE, LINE[::-1]])
    if form == "table":
        Table({"WAVELENGTH": [WAVE] * 3, "ERROR": spectra / 9, "FLUX": spectra}).write("s.fits")
    else:
        save("s.fits", fits.ImageHDU(spectra, name="FLUX"), fits.ImageHDU(WAVE, name="WAVELENGTH"))
    if route == "recover":
        csrec("sense", "s.fits", "-o", "m.npz", "--ratio", 1, "--kernel", "phase")
    csrec(route, "s.fits" if route == "deblur" else "m.npz", *BLUR, "--prior", "tv", "--alpha", 1e-3, "-o", "o.fits")
    np.testing.assert_allclose(fits.getdata("o.fits")[1], 10, atol=0.01)
    np.testing.assert_allclose(fits.getdata("o.fits").sum(1), spectra.sum(1), rtol=0.01)
    np.testing.assert_array_equal(fits.getdata("o.fits", "POSITIONS"), [WAVE] * 3)
    assert csrec("info", "o.fits")["axes"] == "NX"


def test_images_in_a_table_keep_their_shape():
    cube = RANDOM.normal(size=(3, 5, 7))
    Table({"TIME": [1.0, 2, 3], "FLUX_ERR": cube**2, "FLUX": cube}).write("t.fits")
    report = csrec("info", "t.fits")
    assert (report["shape"], report["sum"]) == ([3, 5, 7], pytest.approx(cube.sum()))


@pytest.mark.parametrize("gains", [[[0.5, 1], [1, 0.3]], [[1, 0.5], [0.3, 1]]], ids=["RGGB", "GRBG"])
def test_a_raw_frame_keeps_its_colours(gains):
    scene = np.zeros((64, 64))
    scene[tuple(RANDOM.integers(4, 60, (2, 12)))] = 3e4
    sharp, filters = gaussian_filter(scene, 1.2) + 1000, np.tile(gains, (32, 32))
    raw = gaussian_filter(sharp, 3 / 2.355) * filters + RANDOM.normal(0, 2, scene.shape)
    image("raw.fits", raw, BAYERPAT="RGGB")
    csrec("deblur", "raw.fits", "--psf", "gaussian:3", "-o", "o.fits")
    error = [np.std(values / filters - sharp) for values in (fits.getdata("o.fits"), raw)]
    assert error[0] < 0.5 * error[1]
    np.save("raw.npy", raw)
    assert "--bayer" in warned(csrec("deblur", "raw.npy", *BLUR, *QUICK, "-o", "mixed.npy"))
    csrec("deblur", "raw.npy", "--psf", "gaussian:3", "--bayer", "-o", "o.npy")
    np.testing.assert_array_equal(np.load("o.npy"), fits.getdata("o.fits"))


def test_rows_that_run_down_stay_down():
    bright = SKY + 50 * (np.arange(32) < 8)[:, None]
    image("i.fits", bright, ROWORDER="TOP-DOWN")
    image("m.fits", np.tri(32, k=-28))
    for name, read in [("o.fits", fits.getdata), ("o.tif", tifffile.imread)]:
        csrec("deblur", "i.fits", *BLUR, "--mask", "m.fits", "-o", name, "--defects-out", "d.npy", "--overwrite")
        assert read(name)[:6].mean() > 245
        np.testing.assert_array_equal(np.load("d.npy") == 1, np.tri(32, k=-28))
    assert fits.getheader("o.fits")["ROWORDER"] == "TOP-DOWN"


@pytest.mark.parametrize(
    ("cards", "wave"),
    [
        ({"CTYPE1": "WAVE-LOG", "CRVAL1": 5000.0, "CDELT1": 5.0}, 5000 * np.exp(1e-3 * np.arange(64))),
        ({"DC_FLAG": 1, "CRVAL1": 3.5, "CDELT1": 1e-4}, 10 ** (3.5 + 1e-4 * np.arange(64))),
    ],
)
def test_logarithmic_wavelengths_are_written(cards, wave):
    image("s.fits", LINE, CRPIX1=1.0, **cards)
    csrec("deblur", "s.fits", *BLUR, *QUICK, "-o", "o.csv")
    np.testing.assert_allclose(np.loadtxt("o.csv", delimiter=",")[:, 0], wave, rtol=1e-12)


def test_dates_and_an_instrument_s_cards_survive_two_runs():
    cards = {"DATE-OBS": "2022-06-07", "TIMESYS": "UTC", "CSMID": "IR", "CSITER": "theirs"}
    save("a.fits", fits.ImageHDU(SKY, fits.Header({"INHERIT": True})), **cards)
    csrec("deblur", "a.fits", *BLUR, "-o", "b.fits")
    csrec("deblur", "b.fits", *BLUR, *QUICK, "-o", "c.fits")
    header = fits.getheader("c.fits")
    assert [header[key] for key in cards] == ["2022-06-07", "UTC", "IR", 2]
    assert "theirs" in str(header["COMMENT"]) and "CSNOISE" not in header


def test_the_beam_is_updated_or_its_unit_explained():
    beam = {"BMAJ": 4 / 3600, "BMIN": 3 / 3600, "BPA": 30.0, "CDELT1": -1 / 3600, "CDELT2": 1 / 3600}
    image("k.fits", SKY, BUNIT="K", **beam)
    image("jy.fits", SKY, BUNIT="JY/BEAM", **beam)
    flags = ["--psf", "gaussian:4", "--resolution", 2, "-o", "o.fits", "--overwrite"]
    assert "beam" not in warned(csrec("deblur", "k.fits", *flags))
    assert [fits.getval("o.fits", key) for key in ["BMAJ", "BMIN"]] == pytest.approx([2 / 3600] * 2)
    assert "multiply by 3.3333e-1" in warned(csrec("deblur", "jy.fits", *flags))
    assert "old beam" in fits.getval("o.fits", "CSBEAM")


@needs_data
@pytest.mark.parametrize(
    ("name", "shape", "total"),
    [
        *(
            (name, [64], 1071.904)
            for name in [
                "err_first.csv",
                "err_only_named.csv",
                "table_two_flux_first.fits",
                "pixel_wavelength_abs.csv",
                "x_pixel_value.csv",
                "second_channel.csv",
                "pandas_series_noindex.csv",
                "r_write_table.txt",
                "two_rows.txt",
                "two_col.npy",
                "lightcurve.fits",
            ]
        ),
        ("pandas_matrix_noindex.csv", [16, 16], 38098.57),
        ("counts_thousands.txt", [64], 139163),
        ("padded.fits.gz", [32, 32], 114846.077),
        ("imagej_lut.tif", [32, 32], 26432),
        ("imagej_inverted_lut.tif", [32, 32], 114846.077),
    ],
)
def test_sample_files_give_their_known_sums(name, shape, total):
    report = csrec("info", Path(DATA) / "choices" / name)
    assert (report["shape"], report["sum"]) == (shape, pytest.approx(total, rel=1e-6))


@needs_data
def test_sample_files_give_their_known_parts():
    folder = Path(DATA) / "choices"
    shapes = {"table_tdim.fits": [3, 11, 11], "hyperstack.tif": [5, 2, 32, 32], "raw_like_dng.tif": [32, 32]}
    assert {name: csrec("info", folder / name)["shape"] for name in shapes} == shapes
    assert [csrec("info", folder / name)["missing"] for name in ["excel_blank.csv", "nodata.tif"]] == [1, 128]
    assert "SCI,2" in warned(csrec("info", folder / "two_chips.fits.gz"))
    for name, words in [("vol.tif", "16 planes"), ("img_kernel.npz", "--hdu image"), ("empty_flux.csv", "is empty")]:
        assert words in refusal("info", folder / name)
    for name in ["wave_tab.fits", "lookup.fits"]:
        csrec("deblur", folder / name, *BLUR, *QUICK, "-o", name)
        with fits.open(folder / name) as old, fits.open(name) as new:
            before, after = (WCS(next(hdu for hdu in hdus if hdu.shape).header, hdus) for hdus in (old, new))
        corner = [[0] * before.naxis]
        np.testing.assert_array_equal(after.all_pix2world(corner, 0), before.all_pix2world(corner, 0))
