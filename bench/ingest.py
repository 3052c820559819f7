"""Ingest of a simulated day at 1 Hz, beside Polars for CSV and ObsPy with PyArrow for miniSEED.

Each side is a whole process that reads the files and writes Parquet. The others' time without Python's start
and imports is given too.
"""

import shutil
import statistics
import sys
from pathlib import Path

import numpy as np
import obspy
import polars as pl
from harness import Bench

CHANNELS = 100
SECONDS = 86_400
START = 1_709_251_200

POLARS = ("import polars as pl", "pl.read_csv(source + '/day.csv', try_parse_dates=True).write_parquet(target)")
OBSPY = (
    "import numpy as np, obspy, pyarrow as pa, pyarrow.parquet as pq",
    """stream = obspy.read(source + '/*', format='MSEED')
times = stream[0].stats.starttime.ns // 1000 + 1_000_000 * np.arange(stream[0].stats.npts)
columns = {'time': pa.array(times, pa.timestamp('us', 'UTC'))} | {trace.id: trace.data for trace in stream}
pq.write_table(pa.table(columns), target)""",
)


def simulated_counts() -> np.ndarray:
    """A tide and noise on a level of its own for each channel."""
    rng = np.random.default_rng(1)
    tide = 2000 * np.sin(2 * np.pi * (np.arange(SECONDS) / 44_714 + rng.random((CHANNELS, 1))))
    levels = rng.integers(10_000, 50_000, (CHANNELS, 1))
    return np.asarray(levels + tide + rng.normal(0, 3, (CHANNELS, SECONDS)), dtype=np.int32)


def write_csv(folder: Path, values: np.ndarray) -> None:
    times = pl.from_epoch(pl.Series("time", START + np.arange(SECONDS)))
    table = pl.DataFrame([times, *(pl.Series(f"C{i:03}", column) for i, column in enumerate(values))])
    table.write_csv(folder / "day.csv", datetime_format="%Y-%m-%dT%H:%M:%SZ", float_precision=3)


def write_miniseed(folder: Path, counts: np.ndarray) -> None:
    for i, column in enumerate(counts):
        header = {"network": "XX", "station": f"S{i:03}", "channel": "LHZ", "starttime": obspy.UTCDateTime(START)}
        obspy.Trace(column, header).write(str(folder / f"S{i:03}.mseed"), "MSEED", encoding="STEIM2", reclen=512)


def compare(bench: Bench, what: str, source: Path, rival: str, program: tuple[str, str]) -> None:
    site = source.parent
    (site / "channels.toml").write_text("")
    (site / "job.toml").write_text('channels = "channels.toml"\nstore = "store"\n[[source]]\npath = "incoming/*"\n')
    ours = bench.time(
        [bench.pipeline, "run", "--pipeline", site / "job.toml", "--stage", "ingest", "--quiet"],
        before=lambda: shutil.rmtree(site / "store", ignore_errors=True),
    )
    target, log = site / "rival.parquet", site / "seconds"
    script = f"""import time
{program[0]}
source, target, start = {str(source)!r}, {str(target)!r}, time.perf_counter()
{program[1]}
print(time.perf_counter() - start, file=open({str(log)!r}, 'a'))"""
    theirs = bench.time([sys.executable, "-c", script])
    inner = statistics.median(map(float, log.read_text().split()))

    stored, expected = (pl.read_parquet(path).drop("time") for path in (site / "store/second", target))
    assert stored.select(expected.columns).cast(pl.Float64).equals(expected.cast(pl.Float64)), "the values differ"
    bench.report(f"{what}: lowrate", ours)
    bench.report(f"{what}: {rival}", f"{theirs} ({inner:.3f} s without start and imports)")


def run(bench: Bench) -> None:
    counts = simulated_counts()
    integers, decimals, records = (bench.scratch / name / "incoming" for name in ("integers", "decimals", "miniseed"))
    for folder in (integers, decimals, records):
        folder.mkdir(parents=True)
    write_csv(integers, counts)
    write_csv(decimals, counts / 1000)
    write_miniseed(records, counts)
    size = f"{CHANNELS} channels, a day"
    compare(bench, f"Ingest CSV of counts, {size}", integers, "Polars", POLARS)
    compare(bench, f"Ingest CSV of decimals, {size}", decimals, "Polars", POLARS)
    compare(bench, f"Ingest miniSEED, {size}", records, "ObsPy and PyArrow", OBSPY)
