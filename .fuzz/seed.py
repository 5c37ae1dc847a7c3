"""Writes small starting files for each fuzz target into corpus/. Needs numpy and astropy."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
from astropy.io import fits

HERE = Path(__file__).parent
IMAGE = np.arange(48.0).reshape(6, 8) ** 2 % 97


def fits_files() -> list[bytes]:
    columns = [fits.Column("wave", "D", array=np.arange(6)), fits.Column("flux", "E", array=IMAGE[:, 0])]
    header = fits.Header({"OBJECT": "long " * 20, "HIERARCH A B": 1.5, "BLANK": 3})
    units = [
        fits.ImageHDU(IMAGE.astype("u2"), header, name="SCI", ver=2),
        fits.BinTableHDU.from_columns(columns),
        fits.TableHDU.from_columns([fits.Column("flux", "E12.4", array=IMAGE[0])]),
        fits.CompImageHDU(IMAGE.astype("f4"), quantize_method=1, dither_seed=1),
    ]
    for method in ["RICE_1", "GZIP_1", "GZIP_2", "HCOMPRESS_1", "PLIO_1", "NOCOMPRESS"]:
        units.append(fits.CompImageHDU(IMAGE.astype("i2"), compression_type=method))
    files = []
    for hdus in [[fits.PrimaryHDU(IMAGE)], *([fits.PrimaryHDU(), unit] for unit in units)]:
        buffer = io.BytesIO()
        fits.HDUList(hdus).writeto(buffer)
        files.append(buffer.getvalue().rstrip(b"\0") + bytes(16))
    return [*files, gzip.compress(files[1], mtime=0)]


def numpy_files() -> list[bytes]:
    files = []
    for array in [IMAGE, IMAGE.astype(">i2").T, IMAGE.astype(np.longdouble), np.array(["text"])]:
        buffer = io.BytesIO()
        np.save(buffer, array)
        files.append(buffer.getvalue())
    for path in sorted((HERE.parent / "crates/cs-io/tests/fixtures").glob("*.npz")):
        with zipfile.ZipFile(path) as archive:
            fields = [f"@@{name[:-4]}=".encode() + archive.read(name) for name in archive.namelist()]
        files += [path.read_bytes(), b"".join(fields)]
    return files


def text_files() -> list[bytes]:
    tables = [
        "wave,flux\n1,2.5\n2,-3e2\n3,nan\n",
        "A title\r\n\r\n;a;b\r\n0;1,5;1.234,5\r\n1;2,5;#N/A\r\nend\r\n",
        '# x y\n1\t"2"\tlabel\n2\t3D0\tother # remark\n',
        "OBJECT  = 'it''s &'\nCONTINUE  'long' / remark\nCD1_1=1e-3\nEND\n",
    ]
    return [table.encode(encoding) for table in tables for encoding in ["utf-8", "utf-16"]]


for target, files in {"fits": fits_files(), "numpy": numpy_files(), "text": text_files()}.items():
    folder = HERE / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    for number, contents in enumerate(files):
        (folder / f"seed{number}").write_bytes(contents)
