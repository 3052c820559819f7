"""What a watch of every channel adds to a night, on a store whose noise levels have a full year behind them.

The old values are hourly, which keeps the store small. The last days come at 1 Hz, as in the other benchmarks.
"""

import os
import re
import resource
import shutil
import statistics
import subprocess
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from harness import Bench
from network import Network
from numpy.typing import NDArray

END = np.datetime64("2024-02-01T00:00:00")
HISTORY_DAYS = 430
# The first two nights still see the change of rate, and are not timed.
FAST_DAYS = 9
UNTIMED = 2


def wandering_counts(channels: int, hours: int) -> NDArray[np.float64]:
    """Hourly counts that wander at random, with rare steps, so that channels have anomalies as real ones do."""
    rng = np.random.default_rng(1)
    steps = rng.normal(0, 20, (hours, channels)) + 500 * rng.choice(
        [-1, 0, 1], (hours, channels), p=[3e-4, 0.9994, 3e-4]
    )
    return np.asarray(32_000 + np.cumsum(steps, axis=0), np.float64)


def write_record(network: Network, ids: list[str]) -> None:
    """Put an hourly history before the frames, and make the frames go on from it. Rain stays as it was simulated."""
    hours = 24 * (HISTORY_DAYS + FAST_DAYS)
    counts = wandering_counts(len(ids), hours + 1)
    is_rain = np.array([name.endswith(".RAIN") for name in ids])
    noise = np.random.default_rng(2).integers(0, 8, (3600, len(ids)), dtype=np.uint16)
    sources = network.sources
    counts[:, is_rain] = np.fromfile(sources[0], np.uint16, len(ids))[is_rain]
    for day, source in enumerate(sources, HISTORY_DAYS):
        frames = np.fromfile(source, np.uint16).reshape(24, 3600, len(ids))
        for hour, block in enumerate(frames, 24 * day):
            line = np.linspace(counts[hour], counts[hour + 1], 3600, endpoint=False).astype(np.uint16)
            np.copyto(block, line + np.roll(noise, 61 * hour, axis=0), where=~is_rain)
        frames.tofile(source)

    times = END - np.timedelta64(1, "h") * np.arange(hours, 24 * FAST_DAYS, -1)
    history = {name: counts[: len(times), place].astype(np.uint16) for place, name in enumerate(ids)}
    pq.write_table(
        pa.table({"time": pa.array(times, pa.timestamp("s", "UTC")), **history}), network.folder / "old.parquet"
    )
    with (network.folder / "job.toml").open("a") as job:
        job.write('\n[[source]]\npath = "old.parquet"\n')


def write_constants(network: Network, ids: list[str]) -> Path:
    """Date the change of rate, and return a second job file whose constants have the watch."""
    folder = network.folder
    epoch = f"[[channel.epoch]]\nfrom = {END - np.timedelta64(FAST_DAYS, 'D')}Z\ninterval = 1\n"
    slow = f'interval = 3600\nbetween_samples = "null"\n{epoch}'
    constants = re.sub(r"(\[\[channel]]\n(?:.+\n)+)", rf"\1{slow}", (folder / "channels.toml").read_text())
    (folder / "channels.toml").write_text(constants)
    (folder / "watched.toml").write_text(f'{constants}\n[[watch]]\nid = "All"\nchannels = {ids}\nstations = 3\n')
    job = (folder / "job.toml").read_text().replace("channels.toml", "watched.toml").replace('"store"', '"watched"')
    (folder / "watched-job.toml").write_text(job)
    return folder / "watched-job.toml"


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(bench: Bench, stations: int = 96) -> None:
    network = Network.simulate(bench, stations, FAST_DAYS)
    ids = re.findall(r'\[\[channel]]\nid = "(.+)"', (network.folder / "channels.toml").read_text())
    write_record(network, ids)
    commands = {"without": network.command, "with": [*network.command[:-1], write_constants(network, ids)]}

    late = [(source, source.rename(network.folder / source.name)) for source in network.sources]
    subprocess.run(commands["without"], check=True)
    shutil.copytree(network.folder / "store", network.folder / "watched")
    subprocess.run(commands["with"], check=True)
    wall: dict[str, list[float]] = {name: [] for name in commands}
    processor: dict[str, list[float]] = {name: [] for name in commands}
    for source, kept in late:
        kept.rename(source)
        for name, command in commands.items():
            before = processor_seconds()
            wall[name].append(bench.time(command, repeats=1, before=os.sync).seconds)
            processor[name].append(processor_seconds() - before)

    for what, seconds in [("a night", wall), ("its processor time", processor)]:
        without, watched = (statistics.median(seconds[name][UNTIMED:]) for name in commands)
        result = f"{without:.3f} s; with the watch {watched:.3f} s, {watched / without - 1:+.0%}"
        bench.report(f"{len(ids)} channels: {what}", result)
    bench.report("anomalies in the table", pq.read_metadata(network.folder / "watched/anomalies.parquet").num_rows)
