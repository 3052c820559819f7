"""Exports and figures from a month of 960 channels. It needs 8 GB of disk."""

import os
import subprocess
from pathlib import Path

from harness import Bench, Command
from network import Network


def bytes_read(command: Command) -> int:
    """What a process reads, by the kernel's count, which lasts until the process is reaped."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
        return int(Path(f"/proc/{process.pid}/io").read_text().split()[1])


def run(bench: Bench) -> None:
    network = Network.simulate(bench, stations=96, days=31)
    subprocess.run(network.command, check=True)

    def command(words: str, output: str) -> Command:
        job = network.folder / "job.toml"
        return [bench.pipeline, *words.split(), "--pipeline", job, "--output", bench.scratch / output]

    month = "export ST50.TN --level minute"
    for what, words in [
        ("One channel, a month of minutes", month),
        ("One channel, a day of seconds", "export ST50.TN --level second --from 2024-01-15 --to 2024-01-15"),
        ("100 channels, a month of minutes, wide", "export ST?0.* --level minute --wide"),
        ("Every channel, a month of hours", "export *"),
    ]:
        for extension in ("csv", "parquet", "arrow"):
            bench.report(f"{what}, {extension}", bench.time(command(words, f"table.{extension}"), repeats=3))
    read, held = bytes_read(command(month, "table.csv")), network.store_bytes("physical")
    bench.report("Read for one channel's month of minutes", f"{read / 1e6:.1f} MB; `physical` has {held / 1e6:.0f} MB")
    for extension in ("svg", "png", "pdf"):
        timing = bench.time(command("plot ST50.* --level minute", f"figure.{extension}"), repeats=3)
        bench.report(f"A figure of a station's month of minutes, {extension}", timing)
