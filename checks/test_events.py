"""Events, trigger replays and tapes against real records, ObsPy, NumPy and pandas."""

import json
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from conftest import ROOT, Pipeline


def observatory(folder: Path, files: list[Path], start_points: int) -> list[str]:
    """Write a job in which each channel of `files` has 8 points, and return the options that name it."""
    names = sorted({trace.id for file in files for trace in obspy.read(file)})
    channels = "".join(f'[[channel]]\nid = "{name}"\nkind = "generic"\na = 0.5\npoints = 8\n' for name in names)
    (folder / "channels.toml").write_text(f"[events]\nstart_points = {start_points}\n{channels}")
    sources = "".join(f"[[source]]\npath = '{file}'\n" for file in files)
    (folder / "job.toml").write_text(f'channels = "channels.toml"\nstore = "store"\n{sources}')
    return ["--pipeline", "job.toml"]


def test_the_teleseism_is_one_main_event(pipeline: Pipeline, shared: Path, tmp_path: Path) -> None:
    files = sorted((shared / "data/mseed-1hz").glob("TA.121A*"))
    pipeline("run", *observatory(tmp_path, files, 24))
    main, *others = pd.read_parquet(tmp_path / "store/events.parquet").itertuples()
    assert main.trigger == pd.Timestamp("2016-08-29T04:43Z")
    assert main.start == pd.Timestamp("2016-08-29T04:38:20Z")
    assert pd.Timestamp("2016-08-29T07:00Z") < main.end < pd.Timestamp("2016-08-29T07:45Z")
    assert (main.peak_points, len(main.voting_channels), main.open) == (24, 3, False)
    assert all(other.end - other.start < pd.Timedelta("30min") for other in others)

    record = pd.read_parquet(tmp_path / f"store/events/{main.id}.parquet")
    assert list(record.time) == list(pd.date_range(main.start, main.end, freq="s", inclusive="left"))
    for file in files:
        trace = obspy.read(file).merge()[0]
        first = round(main.start.timestamp() - trace.stats.starttime.timestamp)
        np.testing.assert_array_equal(record[trace.id], 0.5 * trace.data[first : first + len(record)])


@pytest.mark.parametrize("name", ["asl_estgain_00_LHZ.512.seed", "IUANMO.seed"])
def test_a_quiet_day_has_no_event(pipeline: Pipeline, shared: Path, tmp_path: Path, name: str) -> None:
    pipeline("run", *observatory(tmp_path, [shared / "data/mseed-1hz" / name], 8))
    assert pd.read_parquet(tmp_path / "store/minute").counts.count() > 1400
    assert pd.read_parquet(tmp_path / "store/events.parquet").empty


@pytest.mark.parametrize(
    ("name", "fires", "peak"),
    [("NP.8040.D0.HNZ", "2018-11-30T17:29:36.7Z", 7.8), ("NP.2825..HNZ", "2018-05-04T22:33:11.1Z", 6.0)],
)
def test_accelerograms_fire_when_known(pipeline: Pipeline, shared: Path, name: str, fires: str, peak: float) -> None:
    file = shared / f"data/strong-motion/mseed/{name}.mseed"
    report = json.loads(pipeline("trigger", file, "--integrate", "--json").stdout)
    assert abs(pd.Timestamp(report["fired"]["sta_lta"]) - pd.Timestamp(fires)) < pd.Timedelta("50ms")
    assert report["peak_ratio"] == pytest.approx(peak, abs=0.1)

    counts = obspy.read(file)[0].data.astype(float)
    x = pd.Series(np.cumsum(counts - counts[:2048].mean())[::4]).diff().abs()
    assert report["peak_ratio"] == pytest.approx((x.rolling(64).mean() / x.rolling(512).mean()).max(), rel=1e-9)


def test_numpy_reads_the_sample_tape_alike(pipeline: Pipeline, tmp_path: Path) -> None:
    image = ROOT / "data-samples/tape.img"
    pipeline("import-tape", image, "--timezone", "Asia/Tokyo", *observatory(tmp_path, [], 40))
    data = np.fromfile(image, np.uint8)[78:].reshape(-1, 8073)[:, 9:].reshape(-1, 336)[:, 3:].reshape(-1, 3)
    words = (data.astype(np.int32) @ [1 << 16, 1 << 8, 1] ^ 1 << 23) - (1 << 23)
    events = pd.read_parquet(tmp_path / "store/events.parquet")
    assert len(events) == 3
    for event in events.itertuples():
        n = words[5]
        length, seconds = {18: 2220, 19: 2331}[n], words[13 + 32 * n]
        rows, words = words[length:][: seconds * length].reshape(seconds, length), words[(1 + seconds) * length :]
        record = pd.read_parquet(tmp_path / f"store/events/{event.id}.parquet").set_index("time")
        assert record.index[0] == pd.Timestamp(1900 + rows[0, 0], *rows[0, 1:6]).tz_localize("Asia/Tokyo")
        assert record.index[120] - record.index[0] == pd.Timedelta("1s")
        velocity = rows[:, 7 : 7 + 120 * n].reshape(-1, n) * (10 / 4096) / 10 ** (54 / 20) / 240
        np.testing.assert_allclose(record, velocity, rtol=1e-14)
