"""Correction: a whole record beside the reference program, and the night that refits every model."""

import os
import runpy
import shutil
import statistics
import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import ROOT, Bench, Command
from scipy.signal import lfilter

REFERENCE = runpy.run_path(str(ROOT / "checks/reference/correct.py"))
# The last night is a month's first.
END = pd.Timestamp("2024-02-02", tz="UTC")
HISTORY_DAYS = 430
ORDINARY_NIGHTS = 5


def run(bench: Bench) -> None:
    whole_record(bench)
    nights(bench, stations=96, gauges=10)
    nights(bench, stations=960, gauges=1)


def whole_record(bench: Bench) -> None:
    """The network sample. The reference is timed in this process, without its imports, reading or writing."""
    folder = bench.scratch / "sample"
    subprocess.run([bench.pipeline, "init", folder, "--sample=network"], check=True, stdout=subprocess.DEVNULL)
    command: Command = [bench.pipeline, "run", "--quiet", "--pipeline", folder / "pipelines/nightly.toml"]
    subprocess.run([*command, "--stage", "hourly"], check=True)
    hourly = pd.read_parquet(folder / "store/hourly").pivot(index="time", columns="channel", values="value")
    times = hourly.index.as_unit("s").asi8.astype(float)

    def reference_seconds(station: str) -> float:
        strain, air, rain = (hourly[f"{station}.{name}"].to_numpy() for name in ("STRAIN", "BARO", "RAIN.increment"))
        start = time.perf_counter()
        REFERENCE["correct"](times, strain, [(air, 48), (rain, 720)])
        return time.perf_counter() - start

    def clear() -> None:
        for name in ("corrected", "state/corrected"):
            shutil.rmtree(folder / "store" / name, ignore_errors=True)
        os.sync()

    seconds = [reference_seconds(name.removesuffix(".STRAIN")) for name in hourly if name.endswith(".STRAIN")]
    constants = (folder / "channels.toml").read_text()
    only_first = "\n".join(line for line in constants.split("\n") if not line.startswith("correct") or "ST01" in line)
    for what, text, theirs in [
        ("8 channels", constants, sum(seconds)),
        ("1 channel", only_first, statistics.median(seconds)),
    ]:
        (folder / "channels.toml").write_text(text)
        ours = bench.time([*command, "--stage", "corrected", "--only"], before=clear)
        result = f"{ours}; the reference {theirs:.2f} s, {theirs / ours.seconds:.0f} times as long"
        bench.report(f"Three years of {what}", result)


def simulate(folder: Path, stations: int, gauges: int) -> pd.DataFrame:
    """Write the configuration of stations that each have a barometer and a rain gauge. Return their hourly values."""
    rng = np.random.default_rng(1)
    index = pd.date_range(end=END, periods=24 * HISTORY_DAYS + 1, freq="h", inclusive="left", name="time")
    potential = REFERENCE["potential"](index.as_unit("s").asi8.astype(float))
    columns: dict[str, np.ndarray] = {}
    constants = '[defaults]\nbetween_samples = "null"\n'

    def tank(inflow: np.ndarray, hours: float) -> np.ndarray:
        return np.asarray(lfilter([1], [1, -np.exp(-1 / hours)], inflow))

    for station in (f"ST{number:03}" for number in range(stations)):
        air = 1010 + 0.15 * tank(tank(rng.normal(size=len(index)), 70), 8)
        rain = np.round(4 * np.clip(tank(rng.normal(size=len(index)), 10) - 3.3, 0, None)) / 2
        keys = {"BARO": 'kind = "pressure"', "RAIN": 'kind = "rain-counter"\nreset = "each-sample"'}
        columns |= {f"{station}.BARO": air, f"{station}.RAIN": rain}
        for gauge in range(gauges):
            keys[f"S{gauge}"] = f'kind = "generic"\ncorrect = ["tide", "{station}.BARO", "{station}.RAIN"]'
            tide = (rng.normal(0, 40, (2, 2)) @ [1, 1j] @ potential[:2]).real
            noise = np.cumsum(rng.normal(0, 0.4, len(index))) + rng.normal(0, 0.3, len(index))
            columns[f"{station}.S{gauge}"] = tide - rng.uniform(2, 9) * air - 0.3 * tank(rain, 20) + noise
        constants += "".join(f'[[channel]]\nid = "{station}.{id}"\ninterval = 3600\n{keys[id]}\n' for id in keys)
    (folder / "channels.toml").write_text(constants)
    (folder / "job.toml").write_text('channels = "channels.toml"\nstore = "store"\n[[source]]\npath = "*.parquet"\n')
    return pd.DataFrame(columns, index)


def nights(bench: Bench, stations: int, gauges: int) -> None:
    """Hourly samples make the ordinary night as short as it can be, so the refit weighs the most."""
    folder = bench.scratch / f"{stations}x{gauges}"
    folder.mkdir()
    table = simulate(folder, stations, gauges)
    command: Command = [bench.pipeline, "run", "--quiet", "--pipeline", folder / "job.toml"]
    first_night = len(table) - 24 * (ORDINARY_NIGHTS + 1)
    table[:first_night].reset_index().to_parquet(folder / "history.parquet")
    subprocess.run(command, check=True)
    timings = []
    for row in range(first_night, len(table), 24):
        table[row : row + 24].reset_index().to_parquet(folder / f"night-{row}.parquet")
        timings.append(bench.time(command, repeats=1, before=os.sync))
    *ordinary, refit = timings
    usual = statistics.median(night.seconds for night in ordinary)
    name = f"{stations * gauges} corrected channels, {gauges} to a barometer and rain gauge"
    bench.report(f"{name}: an ordinary night", f"{usual:.3f} s, {max(night.mib for night in ordinary):.0f} MiB")
    bench.report(f"{name}: the night that refits all", f"{refit}, {refit.seconds / usual:.1f} times as long")
    shutil.rmtree(folder)
