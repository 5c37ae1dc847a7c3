"""Runs the binary that CSREC names."""

import json
import os
import subprocess

import numpy as np
import pytest

DATA = os.environ.get("CS_TEST_DATA")
QUICK = ["--prior", "pixel", "--alpha", "1e-6", "--tol", "0", "--max-iter", "2", "--backend", "cpu"]

needs_data = pytest.mark.skipif(not DATA, reason="needs CS_TEST_DATA")


def run(*arguments, **options):
    if "CSREC" not in os.environ:
        pytest.skip("needs CSREC, the path of the csrec binary")
    command = [os.environ["CSREC"], *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, timeout=300, **options)


def csrec(*arguments):
    done = run(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def as_read(path, *flags):
    """The values that csrec reads from a file, found by undoing a full set of measurements of them."""
    csrec("sense", path, "-o", path.with_name("all.npz"), "--ratio", 1, "--kernel", "phase", "--explicit", *flags)
    with np.load(path.with_name("all.npz")) as file:
        y, kernel = file["y"].reshape(file["kernel"].shape), file["kernel"]
    return np.fft.ifftn(np.fft.fftn(y) / np.fft.fftn(kernel).conj()).real


def refusal(*arguments):
    done = run(*arguments, "--json")
    assert done.returncode == 1, done.stdout
    return json.loads(done.stdout)["error"]


def warned(report):
    return " ".join(report["warnings"])
