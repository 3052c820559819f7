"""Real files through `init --from` and `run`, held against ObsPy and pandas."""

import json
import re
from pathlib import Path

import duckdb
import numpy as np
import obspy
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import Pipeline

JOB = ("--pipeline", "obs/pipelines/nightly.toml")
NO_SERIES = ("headeronly", "testdata-text", "detection.record")

WIN_SUMS = {
    "10030302.00": {"A100": -65975266, "A101": -186015904},
    "1070533011_1701260003.win": {"F111": -141167, "F112": -240051, "F113": 116995},
    "25112616_ch0000.10": {"0000": -586123383874},
    "25112618_ch0000.24bits": {"0000": 1591377249},
}


def start(pipeline: Pipeline, *files: str | Path) -> None:
    pipeline("init", "obs", "--from", *files)


def stored(folder: Path) -> dict[str, pd.Series]:
    """Each input's counts in `second`, by seconds since 1970."""
    table = pd.read_parquet(folder / "obs/store/second")
    table.index = seconds(table.pop("time"))
    return {name: column.dropna().astype(float) for name, column in table.items()}


def seconds(times: pd.Series) -> np.ndarray:
    """The nearest second of each time; one with no zone is UTC."""
    return np.asarray((pd.DatetimeIndex(times).as_unit("ns").asi8 + 500_000_000) // 1_000_000_000)


def assert_equal(ours: dict[str, pd.Series], theirs: dict[str, pd.Series], file: Path) -> None:
    theirs = {name: series for name, series in theirs.items() if len(series)}
    assert ours.keys() == theirs.keys(), file
    for name, series in theirs.items():
        np.testing.assert_array_equal(ours[name].index, series.index, err_msg=f"{file} {name}")
        np.testing.assert_array_equal(ours[name], series, err_msg=f"{file} {name}")


def by_obspy(file: Path, win: bool) -> dict[str, pd.Series]:
    """The lower median of the samples nearest each second."""
    pieces: dict[str, list[pd.Series]] = {}
    for trace in obspy.read(file, format="WIN" if win else "MSEED"):
        times = trace.stats.starttime.ns + np.round(np.arange(trace.stats.npts) * trace.stats.delta * 1e9).astype(int)
        samples = pd.Series(trace.data.astype(float), (times + 500_000_000) // 1_000_000_000)
        pieces.setdefault(trace.stats.channel.upper() if win else trace.id, []).append(samples)
    grouped = {name: pd.concat(parts).dropna().groupby(level=0) for name, parts in pieces.items()}
    return {name: samples.quantile(0.5, interpolation="lower") for name, samples in grouped.items()}


@pytest.mark.parametrize("folder", ["mseed-1hz", "mseed-1min", "mseed-formats", "strong-motion/mseed", "win"])
def test_waveform_files_agree_with_obspy(pipeline: Pipeline, shared: Path, tmp_path: Path, folder: str) -> None:
    files = sorted((shared / "data" / folder).iterdir())
    assert files
    for number, file in enumerate(files):
        if any(word in file.name for word in NO_SERIES):
            assert "no usable series" in pipeline("init", "obs", "--from", file, status=1).stderr
            continue
        start(pipeline, file)
        pipeline("run", *JOB)
        # ObsPy reads no miniSEED 3; each such file has a version 2 twin with the same samples.
        twin = file.with_suffix(".mseed2") if file.suffix == ".mseed3" else file
        assert_equal(stored(tmp_path), by_obspy(twin, win=folder == "win"), file)
        (tmp_path / "obs").rename(tmp_path / f"done{number}")


def by_pandas(file: Path) -> tuple[pd.Series, pd.DataFrame]:
    """A table's times, and its columns under the names that `init` gives them."""
    if file.parent.name == "iaga2002":
        header = next(i for i, line in enumerate(file.read_text().splitlines()) if line.startswith("DATE"))
        table = pd.read_csv(file, sep=r"\s+", skiprows=header, na_values=[99999.0]).drop(columns=["DOY", "|"])
        return pd.to_datetime(table.pop("DATE") + " " + table.pop("TIME")), table
    if file.parent.name == "usgs-mukilteo":
        table = pd.read_csv(file, sep="\t", header=None).rename(columns=lambda i: f"column{i + 1}")
        if file.name.endswith("rain.txt"):
            parts = enumerate(["year", "month", "day", "hour", "minute"], 1)
            return pd.to_datetime({part: table.pop(f"column{i}") for i, part in parts}), table
    elif file.name.endswith("prcp.csv"):
        names = ["#", "time", "Events (1.0), Units (LGR S/N: 707910)"]
        table = pd.read_csv(file, skiprows=2, names=names, usecols=range(3), encoding="utf-8-sig")
        return pd.to_datetime(table.pop("time"), format="mixed") + pd.Timedelta(hours=6), table
    else:
        skipped = [0, 2, 3] if file.parent.name == "toa5" else []
        table = pd.read_csv(file, skiprows=skipped, na_values=["NAN"])
    return pd.to_datetime(table.pop(table.columns[0])), table


@pytest.mark.parametrize("folder", ["groundwater", "iaga2002", "rain", "strain", "toa5"])
def test_tables_agree_with_pandas(pipeline: Pipeline, shared: Path, tmp_path: Path, folder: str) -> None:
    files = sorted(path for path in (shared / "data" / folder).rglob("*") if path.is_file())
    assert files
    for number, file in enumerate(files):
        start(pipeline, file)
        pipeline("run", *JOB)
        times, table = by_pandas(file)
        table.index = seconds(times)
        theirs = {name: column.dropna().groupby(level=0).last() for name, column in table.items()}
        assert_equal(stored(tmp_path), theirs, file)
        assert pd.read_parquet(tmp_path / "obs/store/physical")["value"].notna().any()
        (tmp_path / "obs").rename(tmp_path / f"done{number}")


@pytest.mark.parametrize("name", WIN_SUMS)
def test_win_sums(pipeline: Pipeline, shared: Path, name: str) -> None:
    [file] = json.loads(pipeline("inspect", "--json", shared / "data/win" / name).stdout)
    sums = {channel["name"]: channel["sum"] for channel in file["channels"]}
    assert sums == WIN_SUMS[name]


def rain_total(pipeline: Pipeline, folder: Path, file: Path, channel: str, keys: str) -> float:
    """The sum of the hourly amounts, once `channel` is made a counter."""
    start(pipeline, file)
    constants = folder / "obs/channels.toml"
    generic = f'id = "{channel}"\nkind = "generic"'
    assert generic in constants.read_text()
    constants.write_text(constants.read_text().replace(generic, f'id = "{channel}"\nkind = "rain-counter"\n{keys}'))
    pipeline("run", *JOB)
    hourly = pd.read_parquet(folder / "obs/store/hourly")
    return float(hourly.loc[hourly["channel"] == f"{channel}.increment", "value"].sum())


@pytest.mark.parametrize("max_gap_minutes", [100, 10_000])
def test_a_total_that_resets_to_zero(pipeline: Pipeline, shared: Path, tmp_path: Path, max_gap_minutes: int) -> None:
    file = shared / "data/toa5/test_raw_DataTable2.txt"
    times, table = by_pandas(file)
    total = table["Rain_amount_L"]
    amounts = total.diff().where(total.diff() >= 0, total)[times.diff() <= pd.Timedelta(minutes=max_gap_minutes + 1)]
    keys = f'reset = "to-zero"\nmax_gap_minutes = {max_gap_minutes}'
    assert rain_total(pipeline, tmp_path, file, "Rain_amount_L", keys) == pytest.approx(amounts.sum(), abs=1e-6)


def test_amounts_of_each_sample(pipeline: Pipeline, shared: Path, tmp_path: Path) -> None:
    file = shared / "data/rain/usgs-mukilteo/waMVD116_rain.txt"
    times, table = by_pandas(file)
    expected = table["column6"].groupby(times).last().sum()
    assert rain_total(pipeline, tmp_path, file, "column6", 'reset = "each-sample"') == pytest.approx(expected, abs=1e-6)


def test_the_advice_for_a_tip_logger_counts_its_tips(pipeline: Pipeline, shared: Path, tmp_path: Path) -> None:
    file = shared / "data/rain/2010_h01st_prcp.csv"
    pipeline("init", "advice", "--from", file)
    advice = re.findall(r"^# (\w+ = [^#\n]+)", (tmp_path / "advice/channels.toml").read_text(), re.MULTILINE)
    readings = by_pandas(file)[1].iloc[:, 1]
    total = rain_total(pipeline, tmp_path, file, "Events", "\n".join(key for key in advice if "unit" not in key))
    assert total == pytest.approx(0.2 * (readings.iloc[-1] - readings.iloc[0]))


def test_knet_agrees_with_obspy(pipeline: Pipeline) -> None:
    file = Path(obspy.__file__).parent / "io/nied/tests/data/test.knet"
    [trace] = obspy.read(file)
    [channel] = json.loads(pipeline("inspect", "--json", file).stdout)[0]["channels"]
    assert (obspy.UTCDateTime(channel["first"]), channel["samples"]) == (trace.stats.starttime, trace.stats.npts)
    assert channel["sum"] == trace.data.sum()
    assert channel["gain"] / 100 == pytest.approx(trace.stats.calib)


def test_parquet_from_pandas_and_polars(pipeline: Pipeline, tmp_path: Path) -> None:
    times = pd.date_range("2024-03-01 09:00", periods=3, freq="s", tz="Asia/Tokyo")
    pd.DataFrame({"wide": [1.5, None, 3.5]}, index=times).to_parquet(tmp_path / "pandas.parquet")
    long = pl.DataFrame({"time": times.to_pydatetime().tolist(), "channel": ["a", "b", "a"], "counts": [1, 2, 3]})
    long.cast({"channel": pl.Categorical}).write_parquet(tmp_path / "polars.parquet")
    start(pipeline, "pandas.parquet", "polars.parquet")
    pipeline("run", *JOB)
    first = 1_709_251_200
    expected = {"wide": {first: 1.5, first + 2: 3.5}, "a": {first: 1, first + 2: 3}, "b": {first + 1: 2}}
    assert {name: series.to_dict() for name, series in stored(tmp_path).items()} == expected


def test_names_that_look_like_numbers_are_strings(pipeline: Pipeline, tmp_path: Path) -> None:
    (tmp_path / "a.csv").write_text("time,01001,2A001\n2024-03-01 00:00,1,2\n2024-03-01 01:00,1,2\n")
    start(pipeline, "a.csv")
    pipeline("run", *JOB)
    hourly = tmp_path / "obs/store/hourly"
    by_duckdb = duckdb.execute("select channel from read_parquet(?)", [f"{hourly}/**/*.parquet"]).fetchall()
    for names in [pd.read_parquet(hourly)["channel"], pl.read_parquet(hourly)["channel"], [n for (n,) in by_duckdb]]:
        assert set(names) == {"01001", "2A001"}


def test_parquet_from_spark_is_in_utc(pipeline: Pipeline, tmp_path: Path) -> None:
    table = pa.table({"time": pd.date_range("2024-03-01", periods=3, freq="h"), "x": [1, 2, 3]})
    table = table.replace_schema_metadata({"org.apache.spark.version": "3.5.0"})
    pq.write_table(table, tmp_path / "a.parquet", use_deprecated_int96_timestamps=True, compression="brotli")
    [file] = json.loads(pipeline("inspect", "--json", "--timezone", "Asia/Tokyo", "a.parquet").stdout)
    assert file["channels"][0]["first"] == "2024-03-01T00:00:00Z"


def test_a_parquet_page_that_fails_its_checksum_is_damage(pipeline: Pipeline, tmp_path: Path) -> None:
    file, value = tmp_path / "a.parquet", np.float64(1234.5).tobytes()
    table = pa.table({"time": pd.date_range("2024-03-01", periods=3, freq="h"), "x": [1.0, 1234.5, 9999.0]})
    pq.write_table(table, file, compression="none", write_page_checksum=True)
    pipeline("inspect", file)
    file.write_bytes(file.read_bytes().replace(value, np.float64(1234.25).tobytes()))
    assert "checksum" in pipeline("inspect", file, status=3).stderr
