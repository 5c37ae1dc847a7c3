"""`cs_recover.dask` on the local scheduler."""

import dask
import dask.array as da
import numpy as np
import pytest
import zarr
from scenes import PSF, distance, sky, sparse

import cs_recover
import cs_recover.dask
from cs_recover._solve import Job
from cs_recover.dask import _recipe, _worker

FIXED = {"prior": "smooth", "alpha": 0.05, "tol": 0, "max_iter": 60}
TRUTH, IMAGE = sky((210, 250))


@pytest.fixture
def jobs(monkeypatch):
    """Each job that runs, with the problem that it ran on."""
    seen, run = [], Job.run
    monkeypatch.setattr(Job, "run", lambda job, problem: seen.append((job, problem)) or run(job, problem))
    _worker._shelf.reset()
    return seen


def mapped(array, folder):
    np.save(folder / "a.npy", array)
    return np.load(folder / "a.npy", mmap_mode="r")


SOURCES = {
    "numpy": lambda a, folder: a.astype(">f8"),
    "mapped": mapped,
    "zarr": lambda a, folder: zarr.create_array(folder, data=a, chunks=(64, 64)),
    "loaded": lambda a, folder: da.from_zarr(zarr.create_array(folder, data=a, chunks=(64, 64))),
    "computed": lambda a, folder: 2 * da.from_array(a / 2, chunks=((3, 200, 7), 11)),
}


@pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_tiles_equal_the_whole(source, boundary, tmp_path):
    tiled = cs_recover.dask.deblur(source(IMAGE, tmp_path), PSF, tile=(100, 80), boundary=boundary, **FIXED)
    assert tiled.chunks == ((100, 100, 10), (80, 80, 80, 10))
    whole = cs_recover.deblur(IMAGE, PSF, boundary=boundary, **FIXED).x
    found = tiled.compute()
    # The few pixels along an open edge depend a little on the opposite edge, which a tile does not see.
    assert distance(found, whole) < 0.01 and np.abs(found - whole)[8:-8, 8:-8].max() < 1e-3 * whole.std()


def test_nothing_is_read_or_solved_until_asked(jobs):
    reads = []

    def read(block_info):
        reads.append(block_info)
        return IMAGE[tuple(slice(*span) for span in block_info[None]["array-location"])]

    source = da.map_blocks(read, chunks=((70,) * 3, (125,) * 2), meta=np.empty((0, 0)))
    tiled = cs_recover.dask.deblur(source, PSF)
    assert not reads and not jobs
    cs_recover.dask.deblur(source, PSF, **FIXED).blocks[0, 0].compute()
    assert len(jobs) == 1 and len(reads) == 4 and tiled.chunks == source.chunks


def test_automatic_tiles_share_one_recipe_and_show_no_seam(jobs):
    tiled = cs_recover.dask.deblur(da.from_array(IMAGE, chunks=(70, 84)), PSF).compute()
    settings = [tuple(map(job.keywords.get, ("prior", "alpha", "noise"))) for job, _ in jobs if "alpha" in job.keywords]
    assert len(settings) == 9 and len(set(settings)) == 1
    whole = cs_recover.deblur(IMAGE, PSF).x
    assert distance(tiled, TRUTH) < 1.05 * distance(whole, TRUTH)
    errors = (tiled - whole) ** 2
    assert max(errors[[69, 70, 139, 140]].mean(), errors[:, [83, 84, 167, 168]].mean()) < 3 * errors.mean()


def test_the_pixel_prior_and_its_level_need_every_probe_to_agree():
    def probe(prior, background, noise):
        return {"prior": prior, "alpha": noise, "background": background}, noise

    stars = [probe("pixel", 100.0, 3), None, probe("pixel", 100.1, 1), probe("pixel", 99.9, 2)]
    assert _recipe.agree(stars) == {"prior": "pixel", "alpha": 2, "background": 99.9}
    assert _recipe.agree([*stars, probe("pixel", "none", 0)])["background"] == "auto"
    assert _recipe.agree([*stars, probe("smooth", "none", 9)])["prior"] == "smooth"


def test_masks_and_weights_are_tiled_and_an_empty_tile_is_nan():
    mask, weights = np.zeros(IMAGE.shape, bool), 1 + np.arange(250.0)[None] / 250
    mask[150, 160:165] = True
    image = np.ma.masked_array(np.where(mask, 1e3, IMAGE))
    image[:104, :104] = np.ma.masked
    options = {"weights": weights, **FIXED}
    tiled = cs_recover.dask.deblur(da.from_array(image, 70), PSF, mask=da.from_array(mask, 50), **options).compute()
    assert np.isnan(tiled[:70, :70]).all() and np.isnan(tiled).sum() == 70 * 70
    assert distance(tiled[140:], cs_recover.deblur(image, PSF, mask=mask, **options).x[140:]) < 0.01


def test_a_mosaic_whose_probes_are_all_empty_is_still_solved():
    image = np.full((60, 1200), np.nan)
    image[:, :60] = IMAGE[:60, :60]
    with pytest.warns(cs_recover.InputWarning, match="each tile chooses"):
        corner = cs_recover.dask.deblur(image, PSF, tile=70)[:, :60].compute()
    assert distance(corner, TRUTH[:60, :60]) < distance(IMAGE[:60, :60], TRUTH[:60, :60])


@pytest.mark.parametrize(
    ("shape", "psf", "chunks"),
    [
        ((3, 40, 50), PSF, (1, 20, 25)),
        ((40, 50, 3), PSF, (20, 20, 1)),
        ((2, 2, 30, 25), "gaussian:2", 2),
        ((6, 500), [1, 2, 1], 4),
    ],
)
def test_a_stack_goes_frame_by_frame(shape, psf, chunks):
    stack = IMAGE.ravel()[: np.prod(shape)].reshape(shape)
    lazy = cs_recover.dask.deblur(da.from_array(stack, chunks), psf, max_iter=100, tol=0)
    assert lazy.npartitions > 1
    assert distance(lazy.compute(), cs_recover.deblur(stack, psf, max_iter=100, tol=0).x) < 1e-5


def test_each_tiled_frame_of_a_stack_has_its_own_recipe():
    both = cs_recover.dask.deblur(np.stack([IMAGE, 1024 * IMAGE])[:, :150, :150], PSF, tile=75).compute()
    assert distance(both[1], 1024 * both[0]) < 1e-4


def test_tasks_reuse_prepared_problems_and_share_the_cores(jobs, monkeypatch):
    monkeypatch.setattr(_worker, "CPU_COUNT", 8)
    cs_recover.dask.deblur(IMAGE, PSF, tile=50, **FIXED).compute(num_workers=2)
    assert len(jobs) == 25 and len({id(problem) for _, problem in jobs}) <= 2
    assert {job.keywords["threads"] for job, _ in jobs} == {1}
    cs_recover.dask.deblur(IMAGE, PSF, tile=(105, 250), **FIXED).compute(num_workers=2)
    assert jobs[-1][0].keywords["threads"] == 4 and len(_worker._shelf._idle) <= 2


def test_idle_problems_are_freed(jobs, monkeypatch):
    monkeypatch.setattr(_worker, "_IDLE_SECONDS", 0.01)
    cs_recover.dask.deblur(IMAGE, PSF, **FIXED).compute()
    _worker._shelf._expiry.join()
    assert jobs and not _worker._shelf._idle


def test_recover_maps_over_files_measurements_and_arrays(jobs, tmp_path):
    signals = [sparse(512, seed) for seed in range(4)]
    sets = [cs_recover.sense(x, seed=seed) for x, seed in zip(signals, [1, 1, 2, 2], strict=True)]
    sets[0].save(tmp_path / "0.npz")
    lazy = cs_recover.dask.recover([tmp_path / "0.npz", sets[1], dask.delayed(sets[2]), sets[3]])
    assert not jobs
    np.testing.assert_allclose([one.compute().x for one in lazy], signals, atol=1e-2)
    assert jobs[0][1] is jobs[1][1] is not jobs[2][1] is jobs[3][1]
    rows = da.from_array(np.stack([sets[2].y, sets[3].y]), chunks=(1, -1))
    results = dask.compute(*cs_recover.dask.recover(rows, kernel=sets[2].kernel, indices=sets[2].indices))
    np.testing.assert_allclose([result.x for result in results], signals[2:], atol=1e-2)


@pytest.mark.parametrize(
    ("kind", "message", "options"),
    [
        (ValueError, "positive length", {"tile": 0}),
        (ValueError, "2 axes", {"tile": (8, 8, 8)}),
        (ValueError, "does not fit", {"mask": IMAGE.T}),
        (ValueError, "open, periodic", {"boundary": "wrap"}),
        (ValueError, "choose one of", {"prior": "wavelet"}),
        (TypeError, "no report", {"truth": TRUTH}),
        (TypeError, "did you mean 'alpha'", {"alpah": 1}),
    ],
)
def test_mistakes_are_refused_before_anything_is_computed(kind, message, options):
    with pytest.raises(kind, match=message):
        cs_recover.dask.deblur(IMAGE, PSF, **options)
