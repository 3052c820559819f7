"""The whole job, 960 channels for one day, beside the NumPy baseline and a copy of the input."""

import sys

from harness import ROOT, Bench
from network import Network


def run(bench: Bench) -> None:
    network = Network.simulate(bench, 96, 1)
    folder = network.folder
    ours = network.first_run(11)
    command = [sys.executable, str(ROOT / "bench/baseline.py"), str(folder / "job.toml"), str(folder / "expected")]
    baseline = bench.time(command, before=lambda: network.clear("expected"))
    copy = ["dd", f"if={network.sources[0]}", f"of={folder / 'copy'}", "bs=1M", "status=none"]

    def forget_copy() -> None:
        (folder / "copy").unlink(missing_ok=True)
        network.clear("expected")

    bench.report("lowrate, all stages, synced to disk", ours)
    bench.report("NumPy baseline, not synced", f"{baseline}; {baseline.seconds / ours.seconds:.1f} times as long")
    bench.report("Copy of the input", bench.time(copy, before=forget_copy))
    bench.report("Copy of the input, synced", bench.time([*copy, "conv=fdatasync"], before=forget_copy))
