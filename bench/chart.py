"""The monitor's answers for a chart of ten channels. It needs 5 GB of disk."""

import json
import math
import os
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode

from harness import Bench
from network import Network

DAY = 86_400
YEAR = 365 * DAY
END = int(datetime(2024, 2, 1, tzinfo=UTC).timestamp())
STATION = [f"ST50.{code}" for code in "TN TE S1 S2 S3 WL RN BP TC RAIN.increment".split()]


@contextmanager
def served(bench: Bench, job: Path) -> Iterator[HTTPConnection]:
    command = [str(bench.pipeline), "serve", "--port", "0", "--pipeline", str(job)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield HTTPConnection(server.stdout.readline().split("/")[2])
        finally:
            server.terminate()


def timed(server: HTTPConnection, url: str) -> tuple[str, bytes]:
    """From the request to the answer's last byte, nine times."""
    taken = []
    for _ in range(9):
        start = time.perf_counter()
        server.request("GET", url)
        answer = server.getresponse()
        body = answer.read()
        taken.append(1000 * (time.perf_counter() - start))
        assert answer.status == 200, body
    return f"{statistics.median(taken):.0f} ms, at worst {max(taken):.0f}", body


def charts(bench: Bench, server: HTTPConnection, store: str, channels: list[str], spans: dict[str, int]) -> None:
    for name, seconds in spans.items():
        query = {"channels": "\n".join(channels), "from": END - seconds, "to": END, "width": 1800}
        timing, body = timed(server, f"/api/series?{urlencode(query)}")
        chart = json.loads(body)
        assert len(chart["traces"]) == 10 and all(trace["curve"]["rows"] for trace in chart["traces"])
        bench.report(f"{store}: {name}, level `{chart['level']}`", f"{timing}; {len(body) / 1000:.0f} kB")


def wide_store(bench: Bench) -> Path:
    """960 channels at 1 Hz for 32 days, the most that a chart shows as minutes. Four simulated days repeat."""
    network = Network.simulate(bench, stations=96, days=4)
    days = network.sources
    for back in range(5, 33):
        start = datetime.fromtimestamp(END - back * DAY, UTC)
        os.link(days[-back % 4], days[0].with_stem(f"{start:%Y%m%dT%H%M%S}"))
    subprocess.run([*network.command, "--stage", "daily"], check=True)
    return network.folder / "job.toml"


def old_store(bench: Bench, channels: list[str]) -> Path:
    """Twenty years of a logger that writes a simulated tide every hour."""
    folder = bench.scratch / "old"
    folder.mkdir()
    start = datetime.fromtimestamp(END - 20 * YEAR, UTC)
    with (folder / "log.csv").open("w") as log:
        print("time", *channels, sep=",", file=log)
        for hour in range(20 * 365 * 24):
            values = (f"{math.sin(2 * math.pi * hour / 12.42 + phase) + hour / 1e4:.5f}" for phase in range(10))
            print(f"{start + timedelta(hours=hour):%Y-%m-%dT%H:%M:%SZ}", *values, sep=",", file=log)
    constants = (f'[[channel]]\nid = "{name}"\nkind = "tilt"\ninterval = 3600\n' for name in channels)
    (folder / "channels.toml").write_text("".join(constants))
    job = folder / "job.toml"
    job.write_text('channels = "channels.toml"\nstore = "store"\n[[source]]\npath = "log.csv"\n')
    subprocess.run([bench.pipeline, "run", "--quiet", "--pipeline", job], check=True)
    return job


def run(bench: Bench) -> None:
    with served(bench, wide_store(bench)) as server:
        spans = {"a minute": 60, "an hour": 3600, "a day": DAY, "a week": 7 * DAY, "32 days": 32 * DAY}
        charts(bench, server, "960 channels, 32 days", STATION, {**spans, "a year": YEAR, "20 years": 20 * YEAR})
        bench.report("960 channels, 32 days: the overview's health", timed(server, "/api/health")[0])
    channels = [f"T{number}" for number in range(10)]
    with served(bench, old_store(bench, channels)) as server:
        spans = {"32 days": 32 * DAY, "a year": YEAR, "3 years": 3 * YEAR, "20 years": 20 * YEAR}
        charts(bench, server, "10 channels, 20 years", channels, spans)
        bench.report("10 channels, 20 years: the overview's health", timed(server, "/api/health")[0])
