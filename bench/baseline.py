"""The rules for 1 Hz `frames` input in NumPy and SciPy: the speed baseline, and an oracle for the checks.

    python baseline.py JOB.toml STORE

It holds all data in memory, takes the files to follow one another in name order, and leaves out
flags, edits and events. Each stage is one Parquet file.
"""

import glob
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

Array = Any  # NumPy arrays, of several dtypes and ranks
Table = dict[str, Any]

DAY = 86400
ABSENT = np.iinfo(np.int32).max  # sorts after every count
COUNTERS = ("rain-counter", "flow-counter")
UTC_TIME = pa.timestamp("us", "UTC")


def read_frames(folder: Path, source: Table, zone: tzinfo | None) -> list[tuple[int, Array]]:
    """Return (first second, frames) for each file."""
    runs = []
    for path in sorted(glob.glob(str(folder / source["path"]))):
        start = datetime.strptime(Path(path).stem, source["start"]).replace(tzinfo=zone)
        frames = np.memmap(path, "<u2", "r").reshape(-1, len(source["columns"]))
        runs.append((int(start.timestamp()), frames))
    return runs


def by_channel(frames: Array) -> Array:
    columns = np.empty(frames.shape[::-1], frames.dtype)
    for row in range(0, len(frames), 256):  # in blocks, to stay in cache
        columns[:, row : row + 256] = frames[row : row + 256].T
    return columns


def lower_median(windows: Array) -> Array:
    valid = (windows != ABSENT).sum(axis=1)
    ranked = np.sort(windows, axis=1)
    return ranked[np.arange(len(ranked)), np.maximum(valid - 1, 0) // 2]


def counter_scale(channel: Table) -> tuple[float, float]:
    """Return the counter's zero and step, in physical units."""
    half = np.floor(65535 * channel["a"] + channel.get("b", 0) + 0.5) / 2
    return half, half / 100


def minute_values(seconds: Array, channel: Table) -> Array:
    """`seconds` starts 90 s before the first minute."""
    windows = sliding_window_view(seconds, 180)[::60]
    seen = np.concatenate([[0], np.cumsum((seconds != ABSENT).reshape(-1, 30).sum(axis=1))])
    valid, from_minute_on = seen[6::2] - seen[:-6:2], seen[6::2] - seen[3:-3:2]
    values = np.partition(windows, 89, axis=1)[:, 89].astype(float)
    values[valid < 180] = lower_median(windows[valid < 180])
    if channel["kind"] in COUNTERS:
        zero, step = counter_scale(channel)
        span = 100 * step / channel["a"]
        middle = (zero - channel.get("b", 0)) / channel["a"] + span / 2
        early, late = lower_median(windows[:, :60]), lower_median(windows[:, 120:])
        for i in np.flatnonzero((early != ABSENT) & (early.astype(float) - late > span / 2)):
            counts = windows[i][windows[i] != ABSENT]
            values[i] = counts[np.argsort(counts + span * (counts < middle))[(len(counts) - 1) // 2]]
    values[(valid < 90) | (from_minute_on == 0)] = np.nan
    return values


def calibrate(counts: Array, times: Array, channel: Table) -> Array:
    values = channel.get("a", 1) * counts + channel.get("b", 0)
    for epoch in sorted(channel.get("epoch", []), key=lambda epoch: epoch["from"]):
        later = times >= epoch["from"].timestamp()
        values[later] = epoch["a"] * counts[later] + epoch["b"]
    return values


def pieces(mask: Array) -> Array:
    """Return the (start, stop) of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def lowpass(values: Array, period: int, bridge: int) -> Array:
    values, filtered = values.copy(), np.full(len(values), np.nan)
    for start, stop in pieces(np.isnan(values)):
        if stop - start <= bridge and start > 0 and stop < len(values):
            values[start - 1 : stop + 1] = np.linspace(values[start - 1], values[stop], stop - start + 2)
    sections = signal.butter(2, 2 / period, output="sos")
    for start, stop in pieces(~np.isnan(values)):
        if stop - start >= period:
            padding = min(stop - start - 1, 3 * period)
            filtered[start:stop] = signal.sosfiltfilt(sections, values[start:stop], padlen=padding)
    return filtered


def rain_by_minute(readings: Array, channel: Table) -> tuple[Array, Array]:
    """Return the rain of each minute (NaN where unknown) and which minutes hold a reading."""
    zero, step = counter_scale(channel)
    at = np.flatnonzero(readings >= zero - step / 2)
    level = readings[at]

    def steps(rise: Array) -> Array:
        return np.floor(rise / step + 0.5)

    moves, sound = steps(np.diff(level)), np.ones(len(at), bool)
    for fall in np.flatnonzero(moves < 0):
        moved = np.flatnonzero(moves[fall + 1 : fall + 11])
        if len(moved) and steps(level[(back := fall + moved[0] + 2)] - level[fall]) >= 0:
            sound[fall + 1 : back] = False
    at, tips = at[sound], steps(np.diff(level[sound]))
    tips = np.where(tips < -90, tips + 100, tips).clip(0)
    rain, read = np.full(len(readings), np.nan), np.zeros(len(readings), bool)
    rain[at[1:]] = np.where(np.diff(at) <= 101, tips * step, np.nan)
    read[at] = True
    return rain, read


def sum_or_null(rows: Array) -> Array:
    return np.where(np.isnan(rows).all(axis=1), np.nan, np.nansum(rows, axis=1))


def reduce_channel(physical: Array, channel: Table) -> dict[str, tuple[Array, Array]]:
    """Return {id: (hourly, daily)} for minute values that span whole observatory days."""
    name, kind = channel["id"], channel["kind"]
    if kind in COUNTERS:
        rain, read = rain_by_minute(physical, channel)
        increment = sum_or_null(np.roll(rain, 59).reshape(-1, 60))
        total = np.where(np.roll(read, 59).reshape(-1, 60).any(axis=1), np.nancumsum(increment), np.nan)
        daily_increment = sum_or_null(np.roll(increment, -1).reshape(-1, 24))
        return {name: (total, total[::24]), f"{name}.increment": (increment, daily_increment)}
    if kind == "cross-section":
        hourly = lowpass(physical, 150, 10)[::60]
        return {name: (hourly, lowpass(hourly, 60, 5)[::24])}
    hourly = physical[::60]
    return {name: (hourly, hourly.reshape(-1, 24)[:, 2 if kind == "radon" else 0 :].mean(axis=1))}


def add_strain(series: Table, meter: Table, channels: Table) -> None:
    angle = 2 * np.radians([90 - channels[gauge]["azimuth"] for gauge in meter["gauges"]])
    along = np.column_stack([np.ones(len(angle)), np.cos(angle), np.sin(angle)]) / 2
    response = along * [meter["areal_response"], meter["shear_response"], meter["shear_response"]]
    strain = np.linalg.pinv(response) @ np.array([series[gauge] for gauge in meter["gauges"]])
    names = ["areal", "gamma1", "gamma2", *(f"along{i + 1}" for i in range(len(angle)))]
    series.update(zip((f"{meter['id']}.{name}" for name in names), [*strain, *along @ strain], strict=True))


def write_long(folder: Path, times: Array, series: Table, column: str) -> None:
    """Write one row per channel and time, leaving out the empty ends of the time axis."""
    values = np.array(list(series.values()))
    held = np.flatnonzero(~np.isnan(values).all(axis=0))
    span = slice(held[0], held[-1] + 1) if len(held) else slice(0)
    times, values = times[span], values[:, span].ravel()
    table = pa.table(
        {
            "time": pa.array(np.tile(times * 10**6, len(series)), UTC_TIME),
            "channel": pa.DictionaryArray.from_arrays(
                np.arange(len(series), dtype="i4").repeat(len(times)), list(series)
            ),
            column: pa.array(values, mask=np.isnan(values)),
        }
    )
    folder.mkdir(parents=True, exist_ok=True)
    pq.write_table(
        table,
        folder / "all.parquet",
        use_dictionary=["channel"],
        compression="zstd",
        column_encoding={"time": "DELTA_BINARY_PACKED"},
    )


def write_seconds(folder: Path, start: int, columns: Array, names: list[str]) -> None:
    times = pa.array((start + np.arange(columns.shape[1])) * 10**6, UTC_TIME)
    folder.mkdir(parents=True, exist_ok=True)
    pq.write_table(
        pa.table([times, *columns], names=["time", *names]),
        folder / f"{start}.parquet",
        use_dictionary=False,
        column_encoding="DELTA_BINARY_PACKED",
        compression="none",
    )


def main(job_path: Path, store: Path) -> None:
    job = tomllib.loads(job_path.read_text())
    constants = tomllib.loads((job_path.parent / job["channels"]).read_text())
    channels = {channel["id"]: channel for channel in constants["channel"]}
    zone = datetime.strptime(constants["observatory"].get("utc_offset", "+00:00"), "%z").tzinfo
    (source,) = job["source"]
    runs = read_frames(job_path.parent, source, UTC if source.get("timezone") == "UTC" else zone)

    offset = -int(datetime(1970, 1, 1, tzinfo=zone).timestamp())
    first = (runs[0][0] + offset - 90) // DAY * DAY - offset
    days = (runs[-1][0] + len(runs[-1][1]) + 3600 - first) // DAY + 1
    minutes = first + 60 * np.arange(days * 1440)
    # The median runs only over the minutes near the data.
    near = slice((runs[0][0] - first) // 60, (runs[-1][0] + len(runs[-1][1]) - first) // 60 + 2)
    origin = minutes[near][0] - 90

    def process(channel: Table) -> tuple[Array, Array, dict[str, tuple[Array, Array]]]:
        column = source["columns"].index(channel.get("source", channel["id"]))
        seconds = np.full(len(minutes[near]) * 60 + 120, ABSENT, np.int32)
        for start, columns in runs:
            seconds[start - origin :][: columns.shape[1]] = columns[column]
        for sentinel in channel.get("missing", []):
            seconds[seconds == sentinel] = ABSENT
        if "valid" in channel:
            seconds[(seconds < channel["valid"][0]) | (seconds > channel["valid"][1])] = ABSENT
        counts = np.full(len(minutes), np.nan)
        counts[near] = minute_values(seconds, channel)
        physical = calibrate(counts, minutes, channel)
        return counts, physical, reduce_channel(physical, channel)

    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda run: (run[0], by_channel(run[1])), runs))
        writes = [pool.submit(write_seconds, store / "second", *run, source["columns"]) for run in runs]
        counts, physical, hourly, daily = {}, {}, {}, {}
        for name, result in zip(channels, pool.map(process, channels.values()), strict=True):
            counts[name], physical[name], reduced = result
            for derived, (by_hour, by_day) in reduced.items():
                hourly[derived], daily[derived] = by_hour, by_day
        for meter in constants.get("strainmeter", []):
            for series in (physical, hourly, daily):
                add_strain(series, meter, channels)
        writes += [
            pool.submit(write_long, store / "minute", minutes, counts, "counts"),
            pool.submit(write_long, store / "physical", minutes, physical, "value"),
            pool.submit(write_long, store / "hourly", minutes[::60], hourly, "value"),
            pool.submit(write_long, store / "daily", minutes[::1440], daily, "value"),
        ]
        for write in writes:
            write.result()


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
