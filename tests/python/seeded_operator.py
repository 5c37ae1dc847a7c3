"""The generator of docs/measurement-file.md, sharing no code with the product."""

import math
import struct

import numpy as np

MASK = 0xFFFFFFFF
QUARTERS = [(0, 4, 8, 12), (1, 5, 9, 13), (2, 6, 10, 14), (3, 7, 11, 15)]
QUARTERS += [(0, 5, 10, 15), (1, 6, 11, 12), (2, 7, 8, 13), (3, 4, 9, 14)]


def words(seed, stream):
    for block in range(1 << 64):
        start = struct.unpack("<16I", b"expand 32-byte k" + struct.pack("<6Q", seed, 0, 0, 0, block, stream))
        x = list(start)
        for a, b, c, d in QUARTERS * 10:
            for into, add, mix, turn in [(a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7)]:
                x[into] = (x[into] + x[add]) & MASK
                x[mix] ^= x[into]
                x[mix] = (x[mix] << turn | x[mix] >> (32 - turn)) & MASK
        yield from struct.unpack("<8Q", struct.pack("<16I", *((u + v) & MASK for u, v in zip(x, start, strict=True))))


def normals(seed, stream):
    source = words(seed, stream)
    while True:
        a, b = (2 * (next(source) >> 11) / 2**53 - 1 for _ in range(2))
        s = a * a + b * b
        if 0 < s < 1:
            f = math.sqrt(-2 * math.log(s) / s)
            yield a * f
            yield b * f


def indices(seed, n, m):
    kept = []
    for i, word in zip(range(n), words(seed, 1), strict=False):
        if word * (n - i) >> 64 < m - len(kept):
            kept.append(i)
    return kept


def kernel(seed, kind, shape, m):
    n = math.prod(shape)
    draws = (1 - 2 * (word >> 63) for word in words(seed, 0)) if kind == "bernoulli" else normals(seed, 0)
    values = np.fromiter(draws, float, n).reshape(shape) / math.sqrt(m)
    if kind == "phase":
        spectrum = np.fft.fftn(values)
        return np.fft.ifftn(spectrum / abs(spectrum) * math.sqrt(n / m)).real
    return values


def measure(first_row, rows, signal):
    """P·C·x by the definition: row i of C is the first row, rolled by i."""
    axes = range(signal.ndim)
    return np.array([np.sum(np.roll(first_row, np.unravel_index(i, signal.shape), axes) * signal) for i in rows])
