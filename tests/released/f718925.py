import pickle
import warnings

import dask.array as da
import numpy as np

import cs_recover
import cs_recover.dask

EXACTLY = {"precision": "f64", "tol": 1e-9, "backend": "cpu", "threads": 1}


def show(name, values):
    values = np.ravel(values)
    print(name, float(values @ (1.5 + np.sin(np.arange(values.size)))))


x = np.zeros((24, 32))
x[1::5, 2::7] = np.arange(1, 26).reshape(5, 5)
measurements = cs_recover.sense(x, ratio=0.5, seed=1)
measurements.save("m.npz")
y, kernel, indices = measurements.y, measurements.kernel, measurements.indices
show("sensed", y)
show("operator", cs_recover.linear_operator(kernel, indices) @ x.ravel())

automatic = cs_recover.recover(cs_recover.load("m.npz"))
print("automatic", automatic.status, automatic.automatic, np.allclose(automatic.x, x, atol=1e-2))
print("repeated", np.allclose(cs_recover.recover(measurements, **automatic.recipe).x, x, atol=1e-2))

lasso = cs_recover.recover(y, kernel=kernel, indices=indices, alpha=0.05, truth=x, **EXACTLY)
print("lasso", lasso.status, lasso.solver, lasso.prior, lasso.objective, lasso.mse, lasso.gap < 1e-8)
show("pickled", pickle.loads(pickle.dumps(lasso)).x)
own = cs_recover.Measurements(y, kernel=kernel, indices=indices)
paper = cs_recover.recover(own, alpha=0.05, solver="ista", matvec="direct", step=0.1, tol=0, max_iter=40)
print("ista", paper.status, paper.iterations, paper.objective)

image = 3 + np.add.outer(np.sin(np.arange(24) / 3), np.cos(np.arange(32) / 4)) + x / 10
for name, keywords in {
    "pixel": {"prior": "pixel", "background": 1.0, "nonneg": True, "debias": False},
    "tv": {"prior": "tv", "boundary": "periodic", "mask": x > 20},
    "smooth": {"prior": "smooth", "order": 2, "weights": np.full(x.shape, 2.0), "residual": True},
}.items():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cs_recover.ConvergenceWarning)
        result = cs_recover.deblur(image, psf="gaussian:1.5", alpha=0.05, **keywords, **EXACTLY)
    print(name, result.objective, result.x.shape[0], result.x.dtype)
    show(name, result.x)
show("residual", result.residual**2)

stack = da.from_array(np.stack([image, 2 * image]), chunks=(1, 24, 32))
show("dask", cs_recover.dask.deblur(stack, psf="gaussian:1.5", prior="smooth", alpha=0.05, **EXACTLY).compute())

fields = "alpha backend device gap iterations noise background objective reasons repeat setup_seconds working_bytes"
print("fields", *(field for field in fields.split() if field in lasso.report))
print("devices", "cpu" in {device.backend for device in cs_recover.devices()})
try:
    cs_recover.deblur(image, psf="gaussian:1.5", alpha=-1)
except ValueError:
    print("refused")
