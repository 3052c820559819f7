"""A night with everything switched on, on a store of 960 channels that is over a year old."""

import os
import re
import statistics
import subprocess

from harness import Bench
from network import Network
from watch import FAST_DAYS, UNTIMED, write_constants, write_record


def run(bench: Bench) -> None:
    network = Network.simulate(bench, 96, FAST_DAYS)
    network.add_voters()
    file = network.folder / "channels.toml"
    # The tilts, the strain gauges and the well of each station.
    correct = r'\g<0>correct = ["tide", "\1.BP", "\1.RAIN"]\n'
    file.write_text(re.sub(r'id = "(\w+)\.(?:TN|TE|S\d|WL)"\n', correct, file.read_text()))
    ids = re.findall(r'\[\[channel]]\nid = "(.+)"', file.read_text())
    write_record(network, ids)
    command = [*network.command[:-1], write_constants(network, ids)]

    late = [(source, source.rename(network.folder / source.name)) for source in network.sources]
    subprocess.run(command, check=True)
    nights = []
    for source, kept in late:
        kept.rename(source)
        nights.append(bench.time(command, repeats=1, before=os.sync))
    seconds = statistics.median(night.seconds for night in nights[UNTIMED:])
    mib = max(night.mib for night in nights[UNTIMED:])
    bench.report(
        "One more night, with 480 voters, 576 corrected channels and a watch", f"{seconds:.3f} s, {mib:.0f} MiB"
    )
    bench.report("Nothing new", bench.time(command))
