"""Writes small starting files for each fuzz target into corpus/. Needs astropy, Pillow and tifffile."""

import gzip
import io
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from astropy.io import fits
from PIL import Image

HERE = Path(__file__).parent
IMAGE = np.arange(48.0).reshape(6, 8) ** 2 % 97


def fits_files() -> list[bytes]:
    columns = [fits.Column("wave", "D", array=np.arange(6)), fits.Column("flux", "E", array=IMAGE[:, 0])]
    header = fits.Header({"OBJECT": "long " * 20, "HIERARCH A B": 1.5, "BLANK": 3})
    header.update(BUNIT="Jy/beam", BMAJ=1e-3, CDELT1=1e-4, CRVAL1=3.5, ROWORDER="TOP-DOWN", BAYERPAT="RGGB")
    rows = [fits.Column(name, "8E", array=IMAGE, dim=dim) for name, dim in [("wave", None), ("flux", "(4,2)")]]
    units = [
        fits.BinTableHDU.from_columns(rows),
        fits.ImageHDU(IMAGE.astype("u2"), header, name="SCI", ver=2),
        fits.BinTableHDU.from_columns(columns),
        fits.TableHDU.from_columns([fits.Column("flux", "E12.4", array=IMAGE[0])]),
        fits.CompImageHDU(IMAGE.astype("f4"), quantize_method=1, dither_seed=1),
    ]
    for method in ["RICE_1", "GZIP_1", "GZIP_2", "HCOMPRESS_1", "PLIO_1", "NOCOMPRESS"]:
        units.append(fits.CompImageHDU(IMAGE.astype("i2"), compression_type=method))
    chips = [fits.ImageHDU(IMAGE[0], name=name, ver=n) for name, n in [("SCI", 1), ("WAVE", 1), ("DQ", 1), ("SCI", 2)]]
    files = []
    for hdus in [[fits.PrimaryHDU(IMAGE)], *([fits.PrimaryHDU(), unit] for unit in units), [fits.PrimaryHDU(), *chips]]:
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


def picture_files() -> list[bytes]:
    stack, table = IMAGE.astype("u1").reshape(2, 2, 2, 6), np.arange(768, dtype="u2").reshape(3, 256)
    ways: list[tuple[Any, dict[str, Any]]] = [
        (stack, {"imagej": True, "resolution": (2, 2), "metadata": {"axes": "ZCYX", "spacing": 3, "unit": "um"}}),
        (stack, {"imagej": True, "truncate": True}),
        (stack, {"ome": True, "metadata": {"axes": "CZYX", "PhysicalSizeX": 0.5, "Channel": {"Name": ["a", "b"]}}}),
        (stack, {"metadata": {"axes": "TZYX"}, "bigtiff": True, "compression": "zlib"}),
        (stack.reshape(4, 2, 6), {"photometric": "rgb", "planarconfig": "separate"}),
        (stack[0, 0], {"photometric": "palette", "colormap": table}),
        (stack[0, 0], {"photometric": "miniswhite", "byteorder": ">"}),
        (IMAGE.astype("f4"), {"extratags": [(42113, "s", 0, "-9999", True), (274, "H", 1, 6, True)]}),
    ]
    buffers = [io.BytesIO() for _ in range(len(ways) + 2)]
    for buffer, (array, options) in zip(buffers, ways, strict=False):
        tifffile.imwrite(buffer, array, **options)
    with tifffile.TiffWriter(buffers[-2]) as raw:
        raw.write(stack[0, 0], subfiletype=1, subifds=1)
        pattern = [(33421, "H", 2, (2, 2), True), (33422, "B", 4, (0, 1, 1, 2), True)]
        raw.write(IMAGE.astype("u2"), photometric="cfa", extratags=pattern)
    Image.fromarray(stack[0, 0]).convert("P").save(buffers[-1], "PNG")
    return [buffer.getvalue() for buffer in buffers]


def text_files() -> list[bytes]:
    tables = [
        "wave,flux\n1,2.5\n2,-3e2\n3,nan\n",
        "A title\r\n\r\n;a;b\r\n0;1,5;1.234,5\r\n1;2,5;#N/A\r\nend\r\n",
        '# x y\n1\t"2"\tlabel\n2\t3D0\tother # remark\n',
        ",0,1,2,3\n" + "".join(f"{i},1.5,{i * i % 7},3,4\n" for i in range(9)),
        '"V1" "flux_err" "flux (Jy)"\n"1" 4 1 "1,234"\n\n"2" 5 1 "987"\n"3" 6 1 NA\n',
        "# %ECSV 1.0\n# - {name: wave, unit: nm}\nwave\tflux\n1\t\n2\t3\n",
        "1 2 3 4 5 6 7 8 9\n3 1 4 1 5 9 2 6 5\n",
        "OBJECT  = 'it''s &'\nCONTINUE  'long' / remark\nCD1_1=1e-3\nEND\n",
    ]
    return [table.encode(encoding) for table in tables for encoding in ["utf-8", "utf-16"]]


SEEDS = {"fits": fits_files(), "numpy": numpy_files(), "picture": picture_files(), "text": text_files()}
for target, files in SEEDS.items():
    folder = HERE / "corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    for number, contents in enumerate(files):
        (folder / f"seed{number}").write_bytes(contents)
