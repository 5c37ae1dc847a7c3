"""The package against what describes it: the command line, the stubs and the manual."""

import doctest
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits
from scenes import PSF, exposure, sky, sparse

import cs_recover

DOCS = Path(__file__).parents[3] / "docs"


def csrec(*arguments):
    command = [os.environ.get("CSREC", "csrec"), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def assert_same_solve(result, *arguments):
    report = json.loads(csrec(*arguments, "-o", "x.npy", "--json"))
    timeless = {name: value for name, value in result.report.items() if not name.endswith("_seconds")}
    assert timeless == {name: report[name] for name in timeless}
    assert np.array_equal(np.load("x.npy"), result.x.astype(np.float32))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_sense_and_recover_equal_the_command_line():
    x = sparse((32, 40)).astype(np.float32)
    np.save("signal.npy", x)
    csrec("sense", "signal.npy", "-o", "theirs.npz", "--seed", 3, "--noise", 0.01)
    cs_recover.sense(x, seed=3, noise=0.01).save("ours.npz")
    assert Path("ours.npz").read_bytes() == Path("theirs.npz").read_bytes()
    assert_same_solve(cs_recover.recover("ours.npz"), "recover", "ours.npz")


def test_deblur_equals_the_command_line():
    fits.writeto("sky.fits", sky((48, 60))[1].astype(np.float32))
    result = cs_recover.deblur(fits.getdata("sky.fits"), psf="gaussian:2")
    assert_same_solve(result, "deblur", "sky.fits", "--psf", "gaussian:2")


def test_every_option_of_the_command_line_is_a_keyword():
    flags = set(re.findall(r"^ +(?:-\w, )?--([a-z-]+)", csrec("deblur", "--help"), re.MULTILINE))
    about_files_or_the_terminal = {"output", "overwrite", "preview", "hdu", "column", "json", "quiet", "help"}
    about_files_or_the_terminal |= {"header", "decimal", "colour-table"}
    negations = {"no-debias", "no-psf-planes", "no-bayer"}
    keywords = {flag.replace("-", "_") for flag in flags - about_files_or_the_terminal - negations}
    # What those two write is in every result, and a file brings its own header.
    wanted = {*cs_recover.DeblurOptions.__annotations__, "psf", "boundary", "psf_out", "defects_out"} - {"header"}
    assert keywords == wanted


def test_the_stubs_describe_the_extension():
    done = subprocess.run([sys.executable, "-m", "mypy.stubtest", "cs_recover._native"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_docstring_runs():
    failed, tried = doctest.testmod(cs_recover)
    assert tried > 0 and failed == 0


@pytest.mark.parametrize("page", ["python.md", "dask.md"])
def test_the_manual_runs(page):
    """Blocks that start a cluster are left to the tests of the cluster."""
    image = exposure((96, 128)).astype(np.float32)
    for name, data in {"sky": image, "mosaic": image, "psf": PSF}.items():
        fits.writeto(f"{name}.fits", data, fits.Header({"OBJECT": "field"}))
    Path("sets").mkdir()
    cs_recover.sense(sparse(256)).save("sets/a.npz")
    pytest.importorskip("zarr").save_array("mosaic.zarr", image)
    blocks = [
        block for block in re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(), re.S) if "Client" not in block
    ]
    exec("\n".join(blocks), {"__name__": "__main__"})
    assert fits.getheader("sharp.fits")["OBJECT"] == "field"
    np.testing.assert_allclose(fits.getdata("sharp.fits"), cs_recover.deblur(image).x, rtol=1e-5)
