"""The monitor's answers for a chart of ten channels. It needs 5 GB of disk."""

import json
import os
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from harness import Bench
from network import Network

DAY = 86_400
YEAR = 365 * DAY
END = int(datetime(2024, 2, 1, tzinfo=UTC).timestamp())
STATION = [f"ST50.{code}" for code in "TN TE S1 S2 S3 WL RN BP TC RAIN.increment".split()]

# What is asked for beside the channels, and the traces that ten channels then give. Eight are corrected and watched.
SETTINGS: dict[str, tuple[dict[str, str], int]] = {
    "measured": ({}, 10),
    "corrected": ({"corrected": "true"}, 10),
    "corrected, with scores": ({"corrected": "true", "scores": "true"}, 19),
}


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


def charts(
    bench: Bench,
    server: HTTPConnection,
    store: str,
    channels: list[str],
    spans: dict[str, int],
    setting: str = "measured",
) -> None:
    more, traces = SETTINGS[setting]
    for name, seconds in spans.items():
        query = {"channels": "\n".join(channels), "from": END - seconds, "to": END, "width": 1800, **more}
        timing, body = timed(server, f"/api/series?{urlencode(query)}")
        chart = json.loads(body)
        assert len(chart["traces"]) == traces and all(trace["curve"]["rows"] for trace in chart["traces"])
        bench.report(f"{store}: {name}, {setting}, level `{chart['level']}`", f"{timing}; {len(body) / 1000:.0f} kB")


def wide_store(bench: Bench) -> Path:
    """960 channels at 1 Hz for 32 days, the most that a chart shows as minutes. Four simulated days repeat."""
    network = Network.simulate(bench, stations=96, days=4)
    days = network.sources
    for back in range(5, 33):
        start = datetime.fromtimestamp(END - back * DAY, UTC)
        os.link(days[-back % 4], days[0].with_stem(f"{start:%Y%m%dT%H%M%S}"))
    subprocess.run([*network.command, "--stage", "daily"], check=True)
    return network.folder / "job.toml"


def hourly_store(bench: Bench, stations: int, days: int) -> Path:
    """Simulated hourly loggers. Each station has a barometer, a rain gauge, and eight corrected and watched wells."""
    folder, random = bench.scratch / f"hourly-{stations}", np.random.default_rng(1)
    folder.mkdir()
    times = pd.date_range(end=pd.Timestamp(END - 3600, unit="s"), periods=24 * days, freq="h")
    tide = np.sin(2 * np.pi * np.arange(len(times)) / 12.42)
    constants = ['[[watch]]\nid = "All"\nchannels = ["*.W?"]\n']

    def declare(name: str, kind: str, more: str = "") -> None:
        constants.append(
            f'[[channel]]\nid = "{name}"\nkind = "{kind}"\ninterval = 3600\nbetween_samples = "null"\n{more}\n'
        )

    for station in (f"ST{number:02}" for number in range(stations)):
        air = pd.Series(random.normal(0, 30, len(times))).ewm(span=100).mean().to_numpy()
        table = {f"{station}.BARO": 1000 + air, f"{station}.RAIN": 0.5 * (random.random(len(times)) < 0.05)}
        declare(f"{station}.BARO", "pressure")
        declare(f"{station}.RAIN", "rain-counter", 'reset = "each-sample"')
        for well in (f"{station}.W{number}" for number in range(8)):
            table[well] = tide - 0.3 * air + np.cumsum(random.normal(0, 0.02, len(times)))
            declare(well, "groundwater", f'correct = ["tide", "{station}.BARO", "{station}.RAIN"]')
        stamps = pd.Index(times.strftime("%Y-%m-%dT%H:%M:%SZ"), name="time")
        pd.DataFrame(table, stamps).round(3).to_csv(folder / f"{station}.csv")
    (folder / "channels.toml").write_text("".join(constants))
    job = folder / "job.toml"
    job.write_text('channels = "channels.toml"\nstore = "store"\n[[source]]\npath = "*.csv"\n')
    subprocess.run([bench.pipeline, "run", "--quiet", "--pipeline", job], check=True)
    return job


def long_record(bench: Bench, job: Path, store: str, spans: dict[str, int]) -> None:
    channels = [f"ST00.{code}" for code in "W0 W1 W2 W3 W4 W5 W6 W7 BARO RAIN.increment".split()]
    with served(bench, job) as server:
        for setting in SETTINGS:
            charts(bench, server, store, channels, spans, setting)
        for what, route in [("health", "health"), ("alarms", "watches")]:
            bench.report(f"{store}: the overview's {what}", timed(server, f"/api/{route}")[0])


def run(bench: Bench) -> None:
    with served(bench, wide_store(bench)) as server:
        spans = {"a minute": 60, "an hour": 3600, "a day": DAY, "a week": 7 * DAY, "32 days": 32 * DAY}
        charts(bench, server, "960 channels at 1 Hz, 32 days", STATION, spans)
        bench.report("960 channels at 1 Hz, 32 days: the overview's health", timed(server, "/api/health")[0])
    spans = {"a week": 7 * DAY, "32 days": 32 * DAY, "2 years": 2 * YEAR}
    long_record(bench, hourly_store(bench, 96, 2 * 365), "960 hourly channels, 2 years", spans)
    long_record(
        bench, hourly_store(bench, 1, 20 * 365), "10 hourly channels, 20 years", {**spans, "20 years": 20 * YEAR}
    )
