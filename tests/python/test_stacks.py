"""TIFF as tifffile and ImageJ write it: the values, the axes and the voxel size come back."""

import numpy as np
import pytest
import tifffile
from command import QUICK, csrec, refusal, warned

RANDOM = np.random.default_rng(0)
LENGTHS = {"T": 2, "Z": 6, "C": 2, "Y": 10, "X": 12, "S": 3}
IMAGE = RANDOM.integers(0, 200, (10, 12)).astype("u1")
STYLES = {
    "imagej": {"imagej": True, "resolution": (4, 5), "metadata": {"spacing": 0.3, "unit": "um", "finterval": 2.5}},
    "ome": {"ome": True, "metadata": {"PhysicalSizeX": 0.25, "PhysicalSizeY": 0.2, "PhysicalSizeZ": 0.3}},
    "shaped": {"resolution": (4, 5), "resolutionunit": "centimeter", "metadata": {}},
}
CASES = [("imagej", axes) for axes in ["ZYX", "ZCYX", "TZCYX", "TZYX"]]
CASES += [(style, axes) for style in ["ome", "shaped"] for axes in ["ZCYX", "CZYX", "ZTCYX", "ZYXS"]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(values, style, axes, **more):
    options = {**STYLES[style], "photometric": "rgb" if "S" in axes else "minisblack", **more}
    tifffile.imwrite("in.tif", values, **{**options, "metadata": {**options["metadata"], "axes": axes}})


@pytest.mark.parametrize("route", ["deblur", "recover"])
@pytest.mark.parametrize(("style", "axes"), CASES)
def test_each_volume_is_solved_alone_and_written_back_as_it_was(style, axes, route):
    stack = RANDOM.uniform(1, 2, [LENGTHS[letter] for letter in axes]).astype("f4")
    save(stack, style, axes)
    assert csrec("info", "in.tif")["axes"] == axes
    psf = np.zeros((3, 3, 3))
    psf[:, 1, 1] = 0.1, 0.8, 0.1
    psf[1, 0, 1] = psf[1, 1, 0] = 1e-9
    np.save("psf.npy", psf)
    exact = ["--prior", "pixel", "--alpha", 1e-7, "--tol", 0, "--max-iter", 150, "--solver", "fista", "-o", "out.tif"]
    if route == "deblur":
        csrec("deblur", "in.tif", "--psf", "psf.npy", "--boundary", "periodic", *exact)
    else:
        csrec("sense", "in.tif", "--psf", "psf.npy", "--ratio", 1, "--kernel", "phase", "-o", "m.npz")
        csrec("recover", "m.npz", *exact)
    with tifffile.TiffFile("in.tif") as old, tifffile.TiffFile("out.tif") as new:
        assert (new.series[0].axes, new.series[0].shape) == (axes, stack.shape)
        x = new.asarray()
        if style == "ome":
            pixels = tifffile.xml2dict(new.ome_metadata)["OME"]["Image"]["Pixels"]
            assert {key: pixels[key] for key in STYLES["ome"]["metadata"]} == STYLES["ome"]["metadata"]
        else:
            assert new.pages[0].get_resolution() == old.pages[0].get_resolution()
            assert new.pages[0].resolutionunit == old.pages[0].resolutionunit
        assert style != "imagej" or new.imagej_metadata.items() >= STYLES["imagej"]["metadata"].items()
    if route == "deblur":
        x = 0.8 * x + 0.1 * (np.roll(x, 1, axes.index("Z")) + np.roll(x, -1, axes.index("Z")))
    np.testing.assert_allclose(x, stack, atol=1e-3)


def test_a_blur_across_channels_must_be_asked_for():
    save(np.ones((2, 10, 12), "f4"), "imagej", "CYX")
    np.save("psf.npy", np.ones((3, 3, 3)))
    command = ["deblur", "in.tif", "--psf", "psf.npy", *QUICK, "-o", "o.tif"]
    assert "2 channels" in refusal(*command)
    assert "channels" not in warned(csrec(*command, "--no-psf-planes"))


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((6, 10, 12), {"truncate": True}),
        ((6, 2, 10, 12), {"truncate": True, "imagej": True}),
        ((6, 10, 12), {"truncate": True, "byteorder": ">", "bigtiff": True}),
        ((4, 10, 12), {"photometric": "rgb", "planarconfig": "separate"}),
        ((5, 3, 10, 12), {"photometric": "rgb", "planarconfig": "separate"}),
        ((2, 5, 10, 12), {"compression": "zlib"}),
        ((1, 5, 1, 10, 12), {}),
        ((10, 12), {"photometric": "miniswhite", "imagej": False}),
        ((6, 10, 12), {"metadata": None}),
    ],
)
def test_every_plane_is_read_as_tifffile_gives_it(shape, options):
    stack = RANDOM.uniform(1, 2, shape).astype("f4")
    tifffile.imwrite("in.tif", stack, **options)
    csrec("deblur", "in.tif", "--psf", "box:1", "--prior", "pixel", "--alpha", 1e-7, "-o", "out.npy")
    np.testing.assert_allclose(np.load("out.npy"), stack, atol=1e-3)


@pytest.mark.parametrize("options", [{}, {"tile": (2, 16, 16)}, {"compression": "zlib"}])
def test_a_volume_in_one_page_is_refused(options):
    tifffile.imwrite("in.tif", np.ones((6, 10, 12), "f4"), volumetric=True, **options)
    assert "6 planes" in refusal("info", "in.tif")


def test_the_image_is_found_under_its_preview():
    with tifffile.TiffWriter("in.tif") as file:
        file.write(np.zeros((4, 4, 3), "u1"), subfiletype=1, subifds=1, metadata=None)
        file.write(IMAGE, photometric="cfa", extratags=[(33422, "B", 4, (0, 1, 1, 2))], metadata=None)
    assert csrec("info", "in.tif")["sum"] == IMAGE.sum()
    assert "raw" in " ".join(csrec("deblur", "in.tif", "--psf", "box:1", *QUICK, "-o", "o.tif")["reasons"])


def test_display_tables_leave_the_values_alone():
    ramp = (np.array([np.arange(256), np.arange(256)[::-1], np.zeros(256)]) * 257).astype("u2")
    for options, doubted in [({"imagej": True}, False), ({}, True)]:
        tifffile.imwrite("in.tif", IMAGE, colormap=ramp, **options)
        report = csrec("info", "in.tif")
        assert (report["sum"], "--colour-table" in warned(report)) == (IMAGE.sum(), doubted)
        assert csrec("info", "in.tif", "--colour-table", "apply")["sum"] == 255 * IMAGE.size
    colours = RANDOM.integers(0, 256, (3, 256))
    tifffile.imwrite("in.tif", IMAGE, colormap=(colours * 257).astype("u2"))
    assert csrec("info", "in.tif")["sum"] == colours[:, IMAGE].sum()


@pytest.mark.parametrize("mark", ["-9999.9", "-3.4028235e+38", "-3.40282e+38", "1e20"])
def test_a_float_no_data_value_is_missing(mark):
    stored = np.finfo("f4").min if "e+38" in mark else np.float32(mark)
    tifffile.imwrite("in.tif", np.where(IMAGE < 50, stored, IMAGE).astype("f4"), extratags=[(42113, "s", 0, mark)])
    assert csrec("info", "in.tif")["missing"] == (IMAGE < 50).sum()
