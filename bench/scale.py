"""Longer and wider than one day of 960 channels. It needs 10 GB of disk."""

import shutil

from harness import Bench
from network import Network

TWENTY_YEARS = 7305


def run(bench: Bench) -> None:
    for stations, days, repeats in [(96, 1, 5), (96, 3, 3), (96, 30, 2), (960, 1, 2)]:
        network = Network.simulate(bench, stations, days)
        timing = network.first_run(repeats)
        each = timing.seconds * 96 / (stations * days)
        bench.report(f"{10 * stations} channels, {days} d", f"{timing}; {each:.3f} s for each day of 960")
        if days == 30:
            share = {
                name: network.store_bytes(name) / days for name in ("second", "minute", "physical", "hourly", "daily")
            }
            bench.report("MB a channel-year", ", ".join(f"{k} {v * 365.25 / 960e6:.3g}" for k, v in share.items()))
            rebuild = f"{each * TWENTY_YEARS / 60:.0f} min, {sum(share.values()) * TWENTY_YEARS / 1e9:.0f} GB"
            bench.report("Twenty years of 960, in proportion", rebuild)
        shutil.rmtree(network.folder)
