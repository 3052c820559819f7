"""The wide Parquet export, beside that of an earlier binary. It needs 1 GB of disk.

LOWRATE_BASELINE names the earlier binary. Without it, only this one is timed.
"""

import os
import subprocess
from pathlib import Path

import pandas as pd
from harness import Bench
from network import Network


def run(bench: Bench, days: int = 31) -> None:
    network = Network.simulate(bench, stations=10, days=days)
    job = ["--pipeline", str(network.folder / "job.toml")]
    binaries = {"this binary": bench.pipeline}
    if "LOWRATE_BASELINE" in os.environ:
        binaries["the baseline"] = Path(os.environ["LOWRATE_BASELINE"])
    # The older of the two makes the store, so that both can read it.
    subprocess.run([list(binaries.values())[-1], "run", "--quiet", *job], check=True)

    what, timings, tables = f"100 channels, {days} days of minutes, wide Parquet", [], []
    for name, binary in binaries.items():
        file = bench.scratch / f"{name}.parquet"
        timings.append(bench.time([binary, "export", "*", "--level", "minute", "--wide", "--output", file, *job]))
        tables.append(pd.read_parquet(file))
        bench.report(f"{what}, by {name}", f"{timings[-1]}; {file.stat().st_size / 1e6:.1f} MB")
    if len(binaries) == 2:
        pd.testing.assert_frame_equal(tables[0], tables[1], check_exact=True)
        bench.report("The same values, this many times as fast", f"{timings[1].seconds / timings[0].seconds:.1f}")
