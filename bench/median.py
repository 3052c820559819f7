"""The median alone, 960 channels for one day on one core, beside NumPy, Polars and Numba."""

import os
import subprocess
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from harness import Bench
from network import Network
from numpy.lib.stride_tricks import sliding_window_view

Array = Any
NO_DATA = 65535


def by_numpy(seconds: Array) -> Array:
    return np.partition(sliding_window_view(seconds, 180)[::60], 89, axis=1)[:, 89]


def by_numpy_with_gaps(seconds: Array) -> Array:
    windows = sliding_window_view(seconds, 180)[::60]
    held = windows != NO_DATA
    valid = held.sum(axis=1)
    medians = np.sort(windows, axis=1)[np.arange(len(windows)), np.maximum(valid - 1, 0) // 2]
    return medians[(valid >= 90) & held[:, 90:].any(axis=1)]


def by_polars(seconds: Array) -> Array:
    os.environ["POLARS_MAX_THREADS"] = "1"
    import polars as pl

    return pl.Series(seconds).rolling_quantile(0.5, "lower", 180).gather_every(60, 179).to_numpy()


def sliding_histogram(seconds: Array) -> Array:
    histogram, medians = np.zeros(65536, np.int32), np.empty((len(seconds) - 120) // 60, np.uint16)
    median, below = np.int64(seconds[0]), 0
    for i in range(len(seconds)):
        histogram[seconds[i]] += 1
        below += seconds[i] < median
        if i >= 180:
            histogram[seconds[i - 180]] -= 1
            below -= seconds[i - 180] < median
        if i >= 179 and i % 60 == 59:
            while below > 89:
                median -= 1
                below -= histogram[median]
            while below + histogram[median] <= 89:
                below += histogram[median]
                median += 1
            medians[(i - 179) // 60] = median
    return medians


def compare(bench: Bench, case: str, channels: Array, peers: dict[str, Callable[[Array], Array]]) -> None:
    file = bench.scratch / "counts"
    channels.tofile(file)
    count_type = "u16" if channels.dtype == np.uint16 else "i32"
    command = [str(bench.example("lowrate-signal", "median")), str(file), count_type, str(channels.shape[1])]
    ours, total = map(float, subprocess.run(command, check=True, capture_output=True).stdout.split())
    results = [f"lowrate {ours:.3f} s"]
    for name, peer in peers.items():
        peer(channels[0])  # Numba compiles here
        start = time.perf_counter()
        medians = [peer(seconds) for seconds in channels]
        took = time.perf_counter() - start
        assert sum(int(part.sum(dtype=np.int64)) for part in medians) == total, f"{name} differs on {case}"
        results.append(f"{name} {took:.2f} s ({took / ours:.1f}×)")
    bench.report(case, "; ".join(results))


def run(bench: Bench) -> None:
    rng = np.random.default_rng(1)
    frames = np.fromfile(Network.simulate(bench, 96, 1).sources[0], "<u2").reshape(-1, 960)
    tides = np.minimum(np.ascontiguousarray(frames.T), NO_DATA - 1)
    peers: dict[str, Callable[[Array], Array]] = {"NumPy": by_numpy, "Numba": numba.njit(sliding_histogram)}
    compare(bench, "u16, tides and noise", tides, {**peers, "Polars": by_polars})
    compare(bench, "i32, the same near 50,000,000", tides.astype(np.int32) + 50_000_000, {"NumPy": by_numpy})
    compare(bench, "u16, full-range noise", rng.integers(NO_DATA, size=tides.shape, dtype=np.uint16), peers)
    compare(bench, "i32, full-range noise", rng.integers(1 << 16, 1 << 31, tides.shape, np.int32), {"NumPy": by_numpy})
    tides[rng.random(tides.shape, np.float32) < 0.05] = NO_DATA
    compare(bench, "u16, 5% missing, so a gap in every window", tides, {"NumPy": by_numpy_with_gaps})
