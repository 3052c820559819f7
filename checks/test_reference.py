"""The main job against the reference program, known truth and real files."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from compare import differences
from conftest import ROOT, Pipeline
from simulate import simulate


def series(store: Path, stage: str, channel: str) -> pd.Series:
    table = pd.read_parquet(store / stage, filters=[("channel", "==", channel)]).set_index("time")
    return table["counts" if stage == "minute" else "value"].dropna()


def configure(folder: Path, source: Path, constants: str) -> None:
    (folder / "pipelines").mkdir()
    job = f"channels = '../channels.toml'\nstore = '../store'\n[[source]]\npath = '{source}'\n"
    (folder / "pipelines/nightly.toml").write_text(job)
    (folder / "channels.toml").write_text(constants)


@pytest.mark.parametrize("utc_offset", ["+09:00", "+05:30", "-08:00"])
@pytest.mark.parametrize("seed", [1, 7, 23])
def test_no_difference_from_the_reference(pipeline: Pipeline, tmp_path: Path, seed: int, utc_offset: str) -> None:
    simulate(tmp_path, seed, utc_offset)
    reference = [sys.executable, ROOT / "bench/baseline.py", tmp_path / "job.toml", tmp_path / "expected"]
    subprocess.run(reference, check=True)
    pipeline("run", "--pipeline", "job.toml")
    assert list(differences(tmp_path / "expected", tmp_path / "store")) == []
    for gauge, rain in json.loads((tmp_path / "truth.json").read_text())["rain_mm"].items():
        assert series(tmp_path / "store", "hourly", gauge).iloc[-1] == rain
        assert series(tmp_path / "store", "daily", f"{gauge}.increment").sum() == rain


def test_the_tonga_barometer(pipeline: Pipeline, shared: Path, tmp_path: Path) -> None:
    file = shared / "data/mseed-1hz/Tonga_2022-01-15_II.MSVF.00.LDI.mseed"
    configure(tmp_path, file, "[[channel]]\nid = 'P'\nkind = 'pressure'\nsource = 'II.MSVF.00.LDI'\na = 0.001\n")
    pipeline("run")
    minute, hourly, daily = (series(tmp_path / "store", stage, "P") for stage in ("minute", "hourly", "daily"))
    assert (minute["2022-01-15T05:00Z"], minute["2022-01-15T12:00Z"]) == (917953, 918626)

    (trace,) = obspy.read(file).merge()
    first = round(obspy.UTCDateTime("2022-01-15") - trace.stats.starttime)
    on_hours = [0.001 * np.sort(trace.data[at - 90 : at + 90])[89] for at in first + 3600 * np.arange(24)]
    assert hourly["2022-01-15"].tolist() == on_hours
    assert daily.tolist() == pytest.approx([np.mean(on_hours)], rel=1e-14)


def test_b024_counts_give_strain_with_no_trace_of_the_sentinel(
    pipeline: Pipeline, shared: Path, tmp_path: Path
) -> None:
    file = shared / "data/strain/B024_1Hz_counts.converted.csv"
    azimuths = {"CH0": 168.2, "CH1": 288.2, "CH2": 48.2, "CH3": 18.2}
    gauge = "[[channel]]\nid = '{}'\nkind = 'cross-section'\nazimuth = {}\nmissing = [999999]\n"
    meter = f"[[strainmeter]]\nid = 'B'\ngauges = {list(azimuths)}\nareal_response = 1.5\nshear_response = 3\n"
    configure(tmp_path, file, "".join(gauge.format(*item) for item in azimuths.items()) + meter)
    pipeline("run")

    counts = pd.read_csv(file, index_col="time", parse_dates=True)
    assert (counts == 999999).any(axis=None)
    medians = counts.mask(counts == 999999).rolling(180, 90, center=True).quantile(0.5, "lower").iloc[::60]
    angle = 2 * np.radians(90 - np.array(list(azimuths.values())))
    response = np.column_stack([np.full(4, 1.5), 3 * np.cos(angle), 3 * np.sin(angle)]) / 2
    for name, expected in zip(["areal", "gamma1", "gamma2"], np.linalg.lstsq(response, medians.T)[0], strict=True):
        strain = series(tmp_path / "store", "physical", f"B.{name}")
        np.testing.assert_allclose(strain, expected, rtol=1e-12)
        assert np.ptp(strain) < 200
