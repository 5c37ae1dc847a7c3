import copy
import pickle

import numpy as np
import pytest
from astropy.io import fits
from scenes import PSF, blur, matrix, sparse
from scipy.sparse.linalg import lsqr

import cs_recover

BASE = {"kernel": [1, 0, 0, 0], "indices": [0, 1, 2, 3], "alpha": 1, "precision": "f64", "tol": 1e-10}
Y = [3, -1, 0.5, -2]


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({}, [2, 0, 0, -1]),
        ({"solver": "ista"}, [2, 0, 0, -1]),
        ({"solver": "fista", "matvec": "direct"}, [2, 0, 0, -1]),
        ({"backend": "reference", "device": 0, "rho": 1, "sigma": 1}, [2, 0, 0, -1]),
        ({"nonneg": True}, [2, 0, 0, 0]),
        ({"debias": True}, [3, 0, 0, -2]),
        ({"prior": "pixel", "prior_weights": [0, 0, 1, 1]}, [3, -1, 0, -1]),
        ({"mask": [1, 0, 0, 0]}, [0, 0, 0, -1]),
        ({"saturation": 2}, [0, 0, 0, -1]),
        ({"weights": [1, 4, 4, 1]}, [2, -0.75, 0.25, -1]),
        ({"background": 1}, [2, 0, 1, -1]),
    ],
)
def test_each_keyword_gives_its_known_answer(options, wanted):
    result = cs_recover.recover(Y, **BASE, **options)
    np.testing.assert_allclose(result.x, wanted, atol=1e-4)
    assert all(getattr(result, name) == options[name] for name in options.keys() & {"solver", "matvec", "backend"})


def test_the_result_has_the_report():
    result = cs_recover.recover(Y, **BASE, truth=[2, 0, 0, 0], residual=True)
    assert (result.status, result.prior, result.alpha, result.precision) == ("converged", "pixel", 1, "f64")
    assert (result.objective, result.mse) == pytest.approx((4.625, 0.25), abs=1e-4)
    np.testing.assert_allclose(result.residual, [1, -1, 0.5, -1], atol=1e-4)
    assert result.history["iteration"][-1] == result.iterations
    assert result.report.keys() - {"shape"} <= cs_recover.Result.__annotations__.keys()
    twin = pickle.loads(pickle.dumps(result))
    assert twin.report == result.report and twin.gap == result.gap and np.array_equal(twin.x, result.x)


def test_a_start_and_a_target_end_the_solve_at_once():
    result = cs_recover.recover(Y, **BASE, start=[2, 0, 0, -1], truth=[2, 0, 0, -1], target_mse=1e-9)
    assert (result.status, result.iterations) == ("target_reached", 0)


@pytest.mark.parametrize("shape", [(1024,), (32, 45), (8, 10, 12), (20, 24, 3)])
def test_a_sparse_signal_comes_back_through_a_file(shape, tmp_path):
    x = sparse(shape)
    cs_recover.sense(x, ratio=0.5, seed=1).save(tmp_path / "m.npz")
    np.testing.assert_allclose(cs_recover.recover(cs_recover.load(tmp_path / "m.npz")).x, x, atol=1e-2)


def test_measurements_of_an_instrument_may_be_in_any_order_and_have_gaps():
    random, x = np.random.default_rng(0), sparse((16, 20))
    kernel, indices = random.normal(size=x.shape) / 13, random.permutation(x.size)[:170]
    y = matrix(kernel, indices) @ x.ravel()
    y[5] = np.nan
    for given in (indices, indices.astype(">u2"), indices.astype(float)[:, None]):
        np.testing.assert_allclose(cs_recover.recover(y, kernel=kernel, indices=given).x, x, atol=1e-2)
    kept = np.isin(np.arange(x.size), indices).reshape(x.shape)
    both = cs_recover.recover(np.outer([1, 2], y[np.argsort(indices)]), kernel=kernel, indices=kept)
    np.testing.assert_allclose(both.x, [x, 2 * x], atol=1e-2)


def test_missing_values_are_missing_after_recovery():
    x = np.ma.masked_array(sparse((32, 32)), mask=np.eye(32))
    with pytest.warns(cs_recover.InputWarning, match="missing values"):
        measurements = cs_recover.sense(x)
    assert np.array_equal(np.isnan(cs_recover.recover(measurements, alpha=0.01).x), x.mask)


def test_sensing_is_the_documented_product():
    x = sparse((2, 9, 12))
    m = cs_recover.sense(x, 0.25, kernel="bernoulli", seed=7, psf=PSF, frame_axes=2)
    assert (m.shape, m.y.shape, m.seed, m.kernel_kind) == (x.shape, (2, 27), 7, "bernoulli")
    np.testing.assert_allclose(m.y, blur(x).reshape(2, -1) @ matrix(m.kernel, m.indices).T, atol=1e-12)
    np.testing.assert_allclose(m.psf, PSF)
    with pytest.raises(ValueError, match="read-only"):
        m.y[0, 0] = 0


@pytest.mark.parametrize("explicit", [False, True])
def test_measurements_pickle_whole(explicit):
    m = cs_recover.sense(sparse((16, 16)), psf=PSF, noise=0.1, explicit=explicit, header=fits.Header({"OBJECT": "M31"}))
    for twin in (pickle.loads(pickle.dumps(m)), copy.deepcopy(m)):
        assert twin.seed == (None if explicit else 0)
        assert fits.Header.fromstring(twin.header)["OBJECT"] == "M31"
        for field in ("y", "kernel", "indices", "psf"):
            np.testing.assert_allclose(getattr(twin, field), getattr(m, field), rtol=1e-14)


def test_numpy_reads_our_file_and_we_read_its(tmp_path):
    m = cs_recover.Measurements([1, 2], kernel=[3, 4, 5], indices=[2, 0])
    m.save(tmp_path / "ours.npz")
    with np.load(tmp_path / "ours.npz") as file:
        fields = {name: file[name].tolist() for name in ("y", "kernel", "indices")}
    assert fields == {"y": [1, 2], "kernel": [3, 4, 5], "indices": [2, 0]}
    np.savez_compressed(tmp_path / "theirs.npz", **fields)
    assert cs_recover.load(tmp_path / "theirs.npz").indices.tolist() == [2, 0]


def test_a_file_is_replaced_only_on_request(tmp_path):
    path = tmp_path / "m.npz"
    cs_recover.sense(np.ones(8), seed=1).save(path)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        cs_recover.sense(np.ones(8), seed=2).save(path)
    assert cs_recover.load(path).seed == 1
    cs_recover.sense(np.ones(8), seed=2).save(path, overwrite=True)
    assert cs_recover.load(path).seed == 2


def test_the_linear_operator_is_the_matrix():
    m = cs_recover.sense(np.zeros((6, 7)), psf=PSF)
    wanted = matrix(m.kernel, m.indices) @ blur(np.eye(42).reshape(42, 6, 7)).reshape(42, 42).T
    for operator in (m.linear_operator(), cs_recover.linear_operator(m.kernel, m.indices, psf=PSF)):
        np.testing.assert_allclose(operator @ np.eye(42), wanted, atol=1e-12)
        np.testing.assert_allclose(operator.T @ (1j * np.eye(21)), 1j * wanted.T, atol=1e-12)
    np.testing.assert_allclose(wanted @ lsqr(operator, np.ones(21), atol=0, btol=1e-9, iter_lim=999)[0], 1, atol=1e-6)


def test_message_passing_knows_its_error_and_its_recipe_repeats_it():
    random = np.random.default_rng(0)
    truth = random.standard_normal(8192) * (random.random(8192) < 0.1)
    measurements = cs_recover.sense(truth, ratio=0.5, noise=0.02)
    result = cs_recover.recover(measurements, truth=truth)
    assert (result.prior, result.solver) == ("learned", "vamp")
    assert result.predicted_mse == pytest.approx(result.mse, rel=0.3)
    for options in (result.recipe, {"solver": "vamp"}, {"prior": "learned"}):
        np.testing.assert_array_equal(cs_recover.recover(measurements, **options).x, result.x)
    assert cs_recover.recover(measurements, alpha=0.02).predicted_mse is None
    with pytest.warns(cs_recover.InputWarning, match="too few samples"):
        cs_recover.recover(cs_recover.sense(truth, ratio=0.1))
