"""The whole job, a day of 960 channels with 480 voters, beside the NumPy baseline and a copy of the input."""

import sys

from harness import ROOT, Bench
from network import Network


def run(bench: Bench) -> None:
    network = Network.simulate(bench, 96, 1)
    folder = network.folder
    constants = folder / "channels.toml"
    without_voters = constants.read_text()
    # In turn, so that a slow spell of the machine falls on both alike.
    plain, with_voters = [], []
    for _ in range(11):
        constants.write_text(without_voters)
        plain.append(network.first_run(1))
        network.add_voters()
        with_voters.append(network.first_run(1))
    ours, voting = (sorted(timings, key=lambda timing: timing.seconds)[5] for timings in (plain, with_voters))
    command = [sys.executable, str(ROOT / "bench/baseline.py"), str(folder / "job.toml"), str(folder / "expected")]
    baseline = bench.time(command, before=lambda: network.clear("expected"))
    copy = ["dd", f"if={network.sources[0]}", f"of={folder / 'copy'}", "bs=1M", "status=none"]

    def forget_copy() -> None:
        (folder / "copy").unlink(missing_ok=True)
        network.clear("expected")

    bench.report("lowrate with 480 voters, synced to disk", voting)
    bench.report(
        "lowrate with no voters", f"{ours}; the voters make it {voting.seconds / ours.seconds:.2f} times as long"
    )
    bench.report("NumPy baseline, not synced", f"{baseline}; {baseline.seconds / ours.seconds:.1f} times as long")
    bench.report("Copy of the input", bench.time(copy, before=forget_copy))
    bench.report("Copy of the input, synced", bench.time([*copy, "conv=fdatasync"], before=forget_copy))
