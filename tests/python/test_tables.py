"""Tables as pandas, R, NumPy, astropy and spreadsheets write them: the right column is read, or the doubt is told."""

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.io import fits
from astropy.table import Table
from command import QUICK, csrec, refusal, warned

RANDOM = np.random.default_rng(0)
WAVE, FLUX = 400 + 0.25 * np.arange(48), RANDOM.normal(20, 3, 48).round(4)
ERROR, IMAGE = RANDOM.uniform(0.1, 0.2, 48).round(4), RANDOM.normal(100, 2, (12, 10)).round(4)
COLUMNS = {"w": WAVE, "f": FLUX, "e": ERROR, "q": RANDOM.integers(0, 2, 48), "n": np.arange(48), "-": FLUX * np.nan}


def frame(layout):
    """From `name=w|name=f`, where the letter picks the values."""
    return pd.DataFrame({name: COLUMNS[key] for name, key in (column.split("=") for column in layout.split("|"))})


def holds(report, values, positions=None):
    assert (report["shape"], report["sum"]) == (list(values.shape), pytest.approx(np.nansum(values)))
    assert report["missing"] == np.isnan(values).sum()
    assert report["position_range"] == (None if positions is None else pytest.approx([positions[0], positions[-1]]))


WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "index": lambda table, path: table.to_csv(path),
    "twice": lambda table, path: table.rename_axis("Unnamed: 0").to_csv(path),
    "german": lambda table, path: table.to_csv(path, sep=";", decimal=","),
    "tabs": lambda table, path: table.to_csv(path, sep="\t"),
    "r": lambda table, path: table.set_index(table.index + 1).to_csv(
        path, sep=" ", index_label=False, quoting=2, na_rep="NA"
    ),
    "fits": lambda table, path: Table.from_pandas(table).write(path, format="fits"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "layout",
    [
        "wavelength=w|flux_err=e|flux=f",
        "lam=w|e_Flux=e|f_lambda=f|DQ=q",
        "FNU=f|WAVELENGTH=w",
        "Second=w|Channel 1=f",
        "pixel=n|wavelength=w|absorbance=f",
        "t=w|sigma=e|volts=f",
        "a=f|b=w",
        "wave=w|counts=-|flux=f",
        "time=w|sky_flux=e|quality=q|net flux=f",
    ],
)
def test_the_signal_is_found_among_other_columns(layout, writer, tmp_path):
    WRITERS[writer](frame(layout), tmp_path / "t")
    report = csrec("info", tmp_path / "t")
    holds(report, FLUX, WAVE)
    assert not report["warnings"]


@pytest.mark.parametrize("writer", WRITERS)
def test_a_second_signal_is_a_warning_and_no_signal_a_refusal(writer, tmp_path):
    WRITERS[writer](frame("time=w|sap_flux=e|flux=f"), tmp_path / "two")
    report = csrec("info", tmp_path / "two", "--quiet")
    holds(report, FLUX, WAVE)
    assert "sap_flux" in warned(report) and "--column" in warned(report)
    assert not csrec("info", tmp_path / "two", "--column", "flux")["warnings"]
    for number, layout in enumerate(["wave=w|flux=-", "wave=w|flux=-|error=e", "wave=w|flux_err=e|flag=q"]):
        WRITERS[writer](frame(layout), tmp_path / str(number))
        assert "--column" in refusal("info", tmp_path / str(number)), layout


@pytest.mark.parametrize(
    "form", ["ecsv", "basic", "commented_header", "ipac", "fixed_width", "fixed_width_two_line", "tab", "rdb", "csv"]
)
def test_astropy_text_tables(form, tmp_path):
    table = Table({"wave": WAVE * units.nm, "err": ERROR, "flux": FLUX * units.Jy})
    table.write(tmp_path / "t", format=f"ascii.{form}")
    report = csrec("info", tmp_path / "t")
    holds(report, FLUX, WAVE)
    assert form != "ecsv" or report["unit"] == "Jy"


@pytest.mark.parametrize("separator", [",", "\t", ";"])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("values", [IMAGE, IMAGE.astype(int), FLUX], ids=["floats", "integers", "series"])
def test_the_labels_of_pandas_are_not_data(values, index, separator, tmp_path):
    pd.DataFrame(values).to_csv(tmp_path / "t", index=index, sep=separator)
    report = csrec("info", tmp_path / "t")
    holds(report, values)
    assert ("--header" in warned(report)) != index
    assert not csrec("info", tmp_path / "t", "--header", "yes")["warnings"]


def test_other_labels(tmp_path):
    path = tmp_path / "t"
    pd.Series(FLUX, WAVE).to_csv(path)
    holds(csrec("info", path), FLUX, WAVE)
    pd.DataFrame({0: WAVE, 1: FLUX}).to_csv(path, index=False)
    holds(csrec("info", path), FLUX, WAVE)
    pd.DataFrame(IMAGE, WAVE[:12], WAVE[:10]).to_csv(path)
    holds(csrec("info", path), IMAGE)
    for options in [{"sep": " ", "index_label": False}, {}]:
        pd.DataFrame(IMAGE, range(1, 13), [f"V{i + 1}" for i in range(10)]).to_csv(path, quoting=2, **options)
        holds(csrec("info", path), IMAGE)
    pd.DataFrame(FLUX).to_csv(path, index=False)
    holds(csrec("info", path, "--header", "no"), np.r_[0, FLUX])
    np.savetxt(path, np.arange(48).reshape(6, 8), "%d")
    holds(csrec("info", path), np.arange(48).reshape(6, 8))


@pytest.mark.parametrize("save", ["txt", "npy", "fits"])
@pytest.mark.parametrize("lines", [[WAVE, FLUX], [WAVE, FLUX, ERROR]], ids=["two", "three"])
@pytest.mark.parametrize("turned", [False, True])
def test_a_few_long_rows_or_columns_are_a_spectrum(save, lines, turned, tmp_path):
    array, path = np.array(lines).T if turned else np.array(lines), tmp_path / f"a.{save}"
    {"txt": np.savetxt, "npy": np.save, "fits": fits.writeto}[save](path, array)
    report = csrec("info", path)
    holds(report, FLUX, WAVE)
    assert "--column" in warned(report) or (save, len(lines), turned) == ("txt", 2, True)
    for flag, values, positions in [("all", array, None), (len(lines), lines[-1], WAVE)]:
        report = csrec("info", path, "--column", flag)
        holds(report, values, positions)
        assert not report["warnings"]


@pytest.mark.parametrize("mark", [",", "."])
@pytest.mark.parametrize("line", ["{value}", "{at}\t{value}", "{at};{value}", '{at},"{value}"'])
def test_thousands_are_not_decimals(mark, line, tmp_path):
    counts = np.r_[RANDOM.integers(900, 30_000, 45), 1250, 987, 12_003]
    rows = (line.format(at=at, value=f"{count:,}".replace(",", mark)) for at, count in enumerate(counts))
    (tmp_path / "t").write_text("\n".join(rows))
    report = csrec("info", tmp_path / "t")
    assert report["sum"] == counts.sum() and "--decimal" in warned(report)
    report = csrec("info", tmp_path / "t", "--decimal", "point" if mark == "," else "comma")
    assert report["sum"] == counts.sum() and not report["warnings"]


def test_a_blank_cell_of_one_column_is_missing(tmp_path):
    values = np.where(np.isin(np.arange(48), [5, 6, 30]), np.nan, FLUX)
    (tmp_path / "t").write_text("value\r\n" + "\r\n".join(map(str, values)).replace("nan", "") + "\r\n\r\n")
    report = csrec("info", tmp_path / "t")
    holds(report, values)
    assert "blank lines" in warned(report)
    (tmp_path / "t").write_text("\n\n".join(map(str, FLUX)))
    holds(csrec("info", tmp_path / "t"), FLUX)


@pytest.mark.parametrize("wave", [WAVE, WAVE**2], ids=["even", "uneven"])
def test_units_reach_the_header(wave, tmp_path):
    wave = wave + (wave > 1e4) * 0.01 * np.arange(48) ** 2
    pd.DataFrame({"Wavelength (nm)": wave, "Flux [Jy]": FLUX}).to_csv(tmp_path / "t.csv")
    Table({"wave": wave * units.nm, "flux": FLUX * units.Jy}).write(tmp_path / "t.fits")
    for name in ["t.csv", "t.fits", "out.fits"]:
        csrec("deblur", tmp_path / name, "--psf", "gaussian:2", "-o", tmp_path / "out.fits", "--overwrite", *QUICK)
        with fits.open(tmp_path / "out.fits") as hdus:
            unit = hdus[0].header["CUNIT1"] if len(hdus) == 1 else hdus["POSITIONS"].header["BUNIT"]
            assert (unit, hdus[0].header["BUNIT"]) == ("nm", "Jy")
