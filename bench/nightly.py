"""What a night costs as the store ages. It needs 15 GB of disk."""

import shutil
import statistics

from harness import Bench
from network import Network


def run(bench: Bench) -> None:
    for stations, days in [(1, 365), (1, 3653), (96, 6), (96, 62)]:
        network = Network.simulate(bench, stations, days)
        name = f"{10 * stations} channels, {days} days"
        nights = network.nights(11 if stations == 1 else 3)
        usual = statistics.median(night.seconds for night in nights)
        bench.report(f"{name}: one more night", f"{usual:.3f} s; on the month's last day {nights[-1]}")

        store = network.folder / "store"
        before = {file: file.stat().st_mtime_ns for file in store.rglob("*") if file.is_file()}
        idle = bench.time(network.command)
        changed = [file for file, time in before.items() if file.stat().st_mtime_ns != time]
        assert all(file.parent.name == "log" for file in changed), changed
        bench.report(f"{name}: nothing new", idle)
        shutil.rmtree(network.folder)
    bench.report("960 channels: a first day", Network.simulate(bench, 96, 1).first_run(5))
