"""Holds csrec's files to other software: NumPy, astropy and fitsverify.

CSREC names the binary. The tests on real files need CS_TEST_DATA too.
"""

import json
import re
import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import seeded_operator
from astropy.io import fits
from astropy.wcs import WCS
from command import DATA, QUICK, as_read, csrec, needs_data, run

ROOT = Path(__file__).parents[2]
REAL = sorted([*Path(DATA).glob("fits-forms/*.fit*"), *Path(DATA).glob("images/*.fits")]) if DATA else []
STORAGE = re.compile(
    r"SIMPLE|XTENSION|BITPIX|NAXIS\d*|EXTEND|[PG]COUNT|BSCALE|BZERO|BLANK|DATAM(IN|AX)|CHECKSUM|DATASUM|EXT(NAME|VER|LEVEL)"
    r"|INHERIT|NEXTEND|HDUNAME|(SCI|ERR|QUAL)DATA|IRAF-M(IN|AX)|BLOCKED|GROUPS|CHECKVER|DATAMD5"
)
TIMES = re.compile("DATE|MJD|TIME|OBSGEO|TSTART|TSTOP|TELAPSE|XPOSURE")
IMAGE = np.random.default_rng(0).integers(0, 100, (12, 20))

pytestmark = pytest.mark.filterwarnings("ignore::astropy.utils.exceptions.AstropyWarning")


def verify_errors(path):
    """fitsverify's errors, without the numbers of the cards, which move."""
    report = subprocess.run(["fitsverify", path], capture_output=True, text=True, check=False, errors="replace")
    assert "Verification found" in report.stdout, report.stdout + report.stderr
    return {re.sub(r"#\d+|\s", "", line)[:50] for line in report.stderr.splitlines() if "*** Error" in line}


def wcs_of(header):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # The date of the observation is inherited from the primary HDU, where astropy does not look.
        wcs = WCS(fits.Header([card for card in header.cards if not TIMES.match(card.keyword)]))
        return wcs.to_header_string(relax=True), wcs.all_pix2world([[3.0] * wcs.naxis, [50.0] * wcs.naxis], 0)


@needs_data
def test_info_matches_astropy_on_every_form():
    forms = json.loads((Path(DATA) / "fits-forms/expected.json").read_text())
    assert len(forms) == 20
    for name, expected in forms.items():
        info, figures = csrec("info", Path(DATA) / "fits-forms" / name), expected.get("scaled_in_float64", expected)
        assert (info["shape"], info["missing"]) == (expected["shape"], expected["n_nan"]), name
        wanted = [figures["nansum"], figures["min"], figures["max"]]
        assert [info["sum"], info["min"], info["max"]] == pytest.approx(wanted, rel=1e-11), name


@needs_data
@pytest.mark.parametrize("route", ["deblur", "recover"])
@pytest.mark.parametrize("source", REAL or [None], ids=lambda path: path and path.name)
def test_fits_output_is_valid_and_keeps_the_header(source, route, tmp_path):
    output = tmp_path / "out.fits"
    if route == "deblur":
        csrec("deblur", source, "--psf", "gaussian:1.5", "-o", output, *QUICK)
    else:
        csrec("sense", source, "-o", tmp_path / "m.npz")
        csrec("recover", tmp_path / "m.npz", "-o", output, *QUICK)
    assert verify_errors(output) <= verify_errors(source)
    with fits.open(source) as hdus, fits.open(output) as result:
        hdu = next(hdu for hdu in hdus if hdu.is_image and hdu.shape)
        old, new = hdu.header.copy(), result[0].header
        assert result[0].shape == hdu.shape
        if route == "recover":
            np.testing.assert_array_equal(np.isnan(result[0].data), np.isnan(hdu.data))
        np.testing.assert_equal(wcs_of(new), wcs_of(old))
        for key in set(old) - {"", "COMMENT", "HISTORY"}:
            assert STORAGE.fullmatch(key) or new[key] == old[key], key
        assert not {"BSCALE", "BZERO", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM", "ZIMAGE"} & set(new)


def test_a_file_name_stays_text_in_the_header(tmp_path):
    psf = tmp_path / ("it's é & = ' END" + "x" * 90 + ".npy")
    np.save(psf, np.ones((3, 3)))
    fits.writeto(tmp_path / "in.fits", IMAGE, fits.Header({"BUNIT": "Jy"}), checksum=True)
    csrec("deblur", tmp_path / "in.fits", "--psf", psf, "-o", tmp_path / "out.fits", *QUICK)
    assert verify_errors(tmp_path / "out.fits") == set()
    header = fits.getheader(tmp_path / "out.fits")
    assert header["BUNIT"] == "Jy"
    assert psf.name.replace("é", "\\u{e9}") in header.values()


def test_fitsverify_would_notice_an_error(tmp_path):
    fits.writeto(tmp_path / "a.fits", IMAGE, fits.Header({"CRVAL1": "text"}))
    assert verify_errors(tmp_path / "a.fits")


@pytest.mark.parametrize("method", ["RICE_1", "GZIP_1", "GZIP_2", "HCOMPRESS_1", "PLIO_1", "NOCOMPRESS"])
@pytest.mark.parametrize("dtype", ["i2", "i4", "f4"])
def test_tiles_read_as_in_astropy(method, dtype, tmp_path):
    if (method, dtype) == ("PLIO_1", "f4"):
        dtype = "u1"
    fits.CompImageHDU(IMAGE.astype(dtype), compression_type=method, tile_shape=(8, 8)).writeto(tmp_path / "a.fz")
    np.testing.assert_allclose(as_read(tmp_path / "a.fz"), fits.getdata(tmp_path / "a.fz"), atol=1e-5)


@pytest.mark.parametrize("dtype", ["?", "u1", ">i2", "<u4", ">i8", "f2", ">f4", "f8"])
def test_arrays_read_as_in_numpy(dtype, tmp_path):
    array = np.asfortranarray(IMAGE.reshape(4, 6, 10).astype(dtype))
    np.savez_compressed(tmp_path / "a.npz", array)
    np.testing.assert_allclose(as_read(tmp_path / "a.npz"), array.astype(float), atol=1e-9)


def test_the_independent_generator_is_chacha20():
    # The first bytes of the key stream for a key and nonce of zeros.
    assert next(seeded_operator.words(0, 0)).to_bytes(8, "little").hex() == "76b8e0ada0f13d90"


@pytest.mark.parametrize("kind", ["gaussian", "bernoulli", "phase"])
def test_a_seeded_file_follows_its_specification(kind, tmp_path):
    np.save(tmp_path / "x.npy", IMAGE)
    csrec("sense", tmp_path / "x.npy", "-o", tmp_path / "m.npz", "--kernel", kind, "--seed", 2**63 + 5, "--ratio", 0.3)
    with np.load(tmp_path / "m.npz") as file:
        y, seed, shape = file["y"], int(file["seed"]), tuple(file["shape"])
        kernel = seeded_operator.kernel(seed, str(file["kernel_kind"]), shape, len(y))
    rows = seeded_operator.indices(seed, IMAGE.size, len(y))
    np.testing.assert_allclose(y, seeded_operator.measure(kernel, rows, IMAGE), atol=1e-9)


def test_the_documented_example_is_recovered(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/measurement-file.md").read_text(encoding="utf-8")
    Path("example.py").write_text(page.split("```python")[1].split("```")[0], encoding="utf-8")
    names = runpy.run_path("example.py")
    csrec("recover", tmp_path / "measured.npz", "-o", tmp_path / "x.npy", "--prior", "pixel", "--alpha", 0.1)
    np.testing.assert_allclose(np.load(tmp_path / "x.npy"), names["x"], atol=0.01)


def bad_files(folder):
    fits.CompImageHDU(IMAGE.astype("i2")).writeto(folder / "tiles")
    tiles = (folder / "tiles").read_bytes()
    at = tiles.index(b"ZNAXIS1 =") + 10
    for name, value in [("huge", 2_000_000_000), ("large", 100_000_000), ("negative", -20)]:
        (folder / name).write_bytes(tiles[:at] + b"%20d" % value + tiles[at + 20 :])
    (folder / "tiles").write_bytes(tiles[:5800])
    (folder / "empty").touch()
    (folder / "words").write_text("no numbers here\n")
    np.save(folder / "complex", IMAGE * 1j)
    np.save(folder / "pickle", np.array([{}]))
    np.save(folder / "nan", IMAGE * np.nan)
    seeded = {"y": np.ones(4), "seed": 1, "kernel_kind": "gaussian"}
    np.savez(folder / "vast", shape=[40_000, 40_000], **seeded)
    np.savez(folder / "newer", shape=[8], format_version=2, **seeded)
    np.savez(folder / "matlab", y=np.ones(2), kernel=np.ones(4), indices=[1, 4])
    # A sound file of 3.2 GB, all of it a hole.
    np.lib.format.open_memmap(folder / "beyond_memory", "w+", "f8", (20_000, 20_000))
    return sorted(folder.iterdir())


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on the address space")
def test_bad_files_fail_cleanly_under_a_memory_cap(tmp_path):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    files, output = bad_files(tmp_path), tmp_path / "old.fits"
    output.write_text("old")
    for path in files:
        for command in [["deblur", "--psf", "box:3"], ["recover"]]:
            done = run(*command, path, "-o", output, "--overwrite", preexec_fn=cap)
            assert done.returncode in (1, 2), (path.name, done.stderr)
            assert "error" in done.stderr and "panicked" not in done.stderr, (path.name, done.stderr)
    assert output.read_text() == "old"


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on the address space")
@pytest.mark.parametrize(
    ("command", "row", "words"),
    [("deblur", "1\t2\n", "the work on an array"), ("sense", "1\n", "the work on an array"), ("info", "1 ", "cells")],
)
def test_a_long_text_is_refused_before_it_is_parsed(tmp_path, command, row, words):
    import resource

    # Whatever parsed it would stop at the fault in the middle.
    half, path = row * ((32 << 20) // len(row)), tmp_path / "long.txt"
    path.write_text(half + "nonsense " + half)
    output = {"deblur": "out.npy", "sense": "out.npz"}.get(command)
    flags = ["--psf", "box:3", "-o", tmp_path / output] if output else []
    done = run(command, path, *flags, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)))
    assert done.returncode == 1 and words in done.stderr, done.stderr
