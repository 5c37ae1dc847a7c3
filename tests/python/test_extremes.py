"""Values beyond what one solve in f32 holds: the other data come out as without them, or a warning says why not."""

import numpy as np
import pytest
from command import csrec, warned
from scipy.ndimage import gaussian_filter

SIGMA = 3 / 2.3548


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def observed(shape, star=0.0):
    random = np.random.default_rng(0)
    scene = np.where(random.uniform(size=shape) < 0.02 / len(shape) ** 2, 2e4 ** (len(shape) / 2) * 2, 0.0)
    scene[(12,) * len(shape)] += star
    return gaussian_filter(gaussian_filter(scene, 0.9), SIGMA) + 1000 + random.normal(0, 2, shape)


def deblur(values, *flags):
    np.save("y.npy", values)
    report = csrec("deblur", "y.npy", "--psf", "gaussian:3", "-o", "x.npy", "--overwrite", *flags)
    return np.load("x.npy"), report


@pytest.mark.parametrize(
    ("shape", "flags"),
    [((800,), []), ((96, 96), ["--resolution", 2]), ((96, 96), ["--resolution", "full", "--keep-defects"])],
)
@pytest.mark.parametrize("kind", ["star", "given", "pixel", "block"])
def test_one_huge_value_spoils_only_its_surroundings(kind, shape, flags):
    flags, far = [*flags, *["--noise", 2] * (kind == "given")], (slice(45, None),) * len(shape)
    plain, y = observed(shape), observed(shape, 1e11 * (kind in ("star", "given")))
    if kind in ("pixel", "block"):
        y[(slice(12, 13 if kind == "pixel" else 14),) * len(shape)] = -1e30
    (clean, without), (x, report) = deblur(plain, *flags), deblur(y, *flags)
    assert np.std((x - clean)[far]) < 0.1 * np.std((plain - clean)[far])
    assert report["noise"] == pytest.approx(without["noise"], rel=0.15)
    assert "solved apart" in warned(report) or "lone values" in warned(report)
    if kind == "star":
        assert x.sum() == pytest.approx(y.sum(), rel=0.05) and x.max() > 1.2 * y.max()


def test_a_named_problem_says_what_it_could_not_hold():
    assert "rounding" in warned(deblur(observed((64, 64), 1e13), "--prior", "smooth", "--alpha", 0.01)[1])
    assert not deblur(observed((64, 64)), "--prior", "smooth", "--alpha", 0.01)[1]["warnings"]
    report = deblur(observed((64, 64), 1e10), "--prior", "smooth", "--reweight", 2, "--noise", 2)[1]
    assert "which assumed" in warned(report) and report["noise"] > 100


@pytest.mark.parametrize("heavy", [1e12, 1e30])
def test_a_few_great_weights_do_not_swamp_the_others(heavy):
    y, weights, flags = observed((64, 64)), np.ones((64, 64)), ["--prior", "smooth", "--alpha", 0.01]
    weights[[10, 50], [50, 10]] = heavy
    np.save("w.npy", weights)
    (plain, _), (x, report) = deblur(y, *flags), deblur(y, *flags, "--weights", "w.npy")
    assert np.std(x - plain) < 0.02 * np.std(y - plain) and "2 weights" in warned(report)


def test_a_signal_that_one_value_rules_is_a_warning_in_f32_alone():
    random = np.random.default_rng(0)
    faint = random.normal(size=1024) * (random.uniform(size=1024) < 0.05)
    for others, flags, doubted in [(faint, [], True), (0 * faint, [], False), (faint, ["--precision", "f64"], False)]:
        np.save("x.npy", np.r_[1e8, others[1:]])
        csrec("sense", "x.npy", "-o", "m.npz", "--overwrite")
        assert (
            "rounding has buried" in warned(csrec("recover", "m.npz", "-o", "o.npy", "--overwrite", *flags))
        ) == doubted


@pytest.mark.parametrize("shape", [(21, 21), (32, 32), (9, 16), (15,), (6, 9, 9)])
@pytest.mark.parametrize("form", ["wrapped", "corner", "shifted"])
def test_recentring_puts_the_peak_at_half_the_length(shape, form):
    psf = np.zeros(shape)
    psf[tuple(length // 2 for length in shape)] = 1
    psf = gaussian_filter(psf, 0.8, mode="constant")
    moved = {
        "wrapped": np.fft.ifftshift(psf),
        "corner": np.pad(psf, [(0, 2 * length) for length in shape]),
        "shifted": np.roll(np.fft.ifftshift(psf), 1, 0),
    }
    np.save("psf.npy", moved[form])
    np.save("y.npy", np.ones([max(length, 8) for length in shape]))
    command = ["deblur", "y.npy", "--psf", "psf.npy", "--alpha", 1, "--max-iter", 1, "-o", "x.npy", "--overwrite"]
    assert "--recentre-psf" in warned(csrec(*command))
    assert "--recentre-psf" not in warned(csrec(*command, "--recentre-psf", "--psf-out", "used.npy"))
    used = np.load("used.npy")
    assert used[tuple(length // 2 for length in used.shape)] == pytest.approx(psf.max() / psf.sum(), rel=1e-5)
