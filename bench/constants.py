"""What a corrected constant costs: that of one channel among 200, and those of all, on a month of data."""

import subprocess

from harness import Bench
from network import Network


def run(bench: Bench) -> None:
    network = Network.simulate(bench, 20, 31)
    subprocess.run(network.command, check=True)
    # Each change adds a digit to the gains, so that every run has work to do.
    one = bench.time(network.command, before=lambda: network.change_constants("a = 0.001", "a = 0.0011", 1))
    every = bench.time(network.command, before=lambda: network.change_constants("a = 0.001", "a = 0.0011"))
    bench.report("Every channel's gain", f"{every}; {every.processor_seconds:.2f} s of processor time")
    share = one.processor_seconds / every.processor_seconds
    bench.report("One channel's gain", f"{one}; {one.processor_seconds:.2f} s of processor time, or {share:.0%}")
