"""How well `pipeline edit suggest` finds steps in simulated 1 Hz records, beside a threshold on first differences."""

import json
import subprocess
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Bench
from numpy.typing import NDArray

CHANNELS, DAYS, DAY = 36, 30, 86400
START = datetime(2024, 3, 1, tzinfo=UTC)
NO_DATA = 65535
SMEARS = {"sharp": 1, "smeared over 1 min": 60, "smeared over 3 min": 180, "smeared over 10 min": 600}
HOLES = {"hidden in a 25 min hole": 1500}
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Step:
    """A true step or a proposal, in seconds of the record and in counts."""

    start: float
    end: float
    amount: float | None
    shape: str = ""

    def meets(self, other: "Step") -> bool:
        return self.start - 180 <= other.end and other.start <= self.end + 180


@dataclass(frozen=True)
class Truth:
    noise: float
    steps: list[Step]
    waves: list[Step]


def simulate(rng: np.random.Generator, number: int) -> tuple[NDArray[np.uint16], Truth]:
    """Tides of three strengths, drift, wander, noise and bit errors; each day a step, an outage or a seismic wave."""
    noise, knots = rng.uniform(1, 8), np.arange(0, DAYS * DAY + 1, 20)
    slow = 32768 + rng.uniform(-100, 100) * knots / DAY + np.cumsum(rng.normal(0, noise / 50, len(knots)))
    for hours in (12.420601, 25.819342, 23.934470):
        amplitude = rng.uniform(300, 2000) * (1, 0.1, 0.01)[number % 3]
        slow += amplitude * np.sin(2 * np.pi * knots / (3600 * hours) + rng.uniform(0, 7))
    counts = np.interp(np.arange(DAYS * DAY), knots, slow)
    changes, truth, outages = np.zeros(len(counts)), Truth(noise, [], []), []
    shapes = [*SMEARS, *HOLES, "outage", "wave"]
    for day in range(DAYS):
        start, shape = day * DAY + int(rng.integers(3600, DAY - 36000)), shapes[(day + number) % len(shapes)]
        amount = noise * rng.choice([10, 10, 20, 100]) * rng.choice([-1, 1])
        if shape == "outage":
            outages.append(slice(start, start + rng.choice([20, 100, 400, 1500, 5000, 30000])))
        elif shape == "wave":
            t = np.arange(7200)
            period, height = rng.uniform(15, 300), noise * rng.uniform(30, 500)
            counts[start : start + len(t)] += height * t / 400 * np.exp(1 - t / 400) * np.sin(2 * np.pi * t / period)
            truth.waves.append(Step(start, start + len(t), None))
        else:
            seconds = (SMEARS | HOLES)[shape]
            changes[start : start + seconds] = amount / seconds
            truth.steps.append(Step(start, start + seconds, amount, shape))
            outages += [slice(start, start + seconds)] if shape in HOLES else []
    words = np.rint(counts + np.cumsum(changes) + noise * rng.standard_normal(len(counts), np.float32)).astype("<u2")
    errors = rng.integers(len(words), size=20 * DAYS)
    words[errors] ^= (1 << rng.integers(16, size=len(errors))).astype("<u2")
    for outage in outages:
        words[outage] = NO_DATA
    return words, truth


def write_observatory(folder: Path) -> dict[str, Truth]:
    rng = np.random.default_rng(2024)
    made = {f"T{number:02}": simulate(rng, number) for number in range(CHANNELS)}
    for day in range(DAYS):
        frames = np.stack([words[day * DAY : (day + 1) * DAY] for words, _ in made.values()], axis=1)
        frames.tofile(folder / f"{START + timedelta(days=day):%Y%m%d}T000000.u16")
    tables = (f'[[channel]]\nid = "{name}"\nkind = "tilt"\nmissing = [{NO_DATA}]\n' for name in made)
    (folder / "channels.toml").write_text("".join(tables))
    (folder / "job.toml").write_text(
        'channels = "channels.toml"\nstore = "store"\n[[source]]\npath = "*.u16"\nformat = "frames"\n'
        f'start = "%Y%m%dT%H%M%S"\ncolumns = {json.dumps(list(made))}\n'
    )
    return {name: truth for name, (_, truth) in made.items()}


def first_differences(minutes: Floats) -> list[Step]:
    """The usual method: a first difference over ten times the mean size of the smallest 75%.

    In its favour, hits up to three minutes apart count once, and their amount is freed of the slope around them.
    """
    changes = np.diff(minutes)
    sizes = np.sort(np.abs(changes[~np.isnan(changes)]))
    hits = np.flatnonzero(np.abs(changes) > 10 * sizes[: len(sizes) * 3 // 4].mean())
    found = []
    for run in np.split(hits, np.flatnonzero(np.diff(hits) > 3) + 1) if len(hits) else []:
        first, last = int(run[0]), int(run[-1]) + 1
        slope = np.nanmedian(changes[max(first - 15, 0) : last + 15])
        found.append(Step(60 * first, 60 * last, float(minutes[last] - minutes[first] - slope * (last - first))))
    return found


def score(bench: Bench, method: str, truths: dict[str, Truth], proposals: dict[str, list[Step]]) -> None:
    """A proposal with an amount is an offset, and true only at a step. One without is true also at a wave."""
    errors: dict[str, list[float]] = {shape: [] for shape in SMEARS | HOLES}
    false = dict.fromkeys(truths, 0)
    for name, truth in truths.items():
        offsets = [found for found in proposals[name] if found.amount is not None]
        for step in truth.steps:
            amounts = [found.amount or 0.0 for found in offsets if found.meets(step)]
            errors[step.shape].append(abs(sum(amounts) - (step.amount or 0.0)) / truth.noise if amounts else np.nan)
        for found in proposals[name]:
            false[name] += not any(map(found.meets, truth.steps + (truth.waves if found.amount is None else [])))
    for shape, missed_by in errors.items():
        sizes = np.array(missed_by)
        hits = sizes[~np.isnan(sizes)]
        amounts_text = f"; {np.sum(hits <= 2)} within twice the noise, worst {hits.max():.2f}" if len(hits) else ""
        bench.report(f"{method}: steps {shape}", f"{len(hits)} of {len(sizes)} found{amounts_text}")
    counts = list(false.values())
    bench.report(
        f"{method}: false proposals a channel-month", f"mean {np.mean(counts):.2f}, median {np.median(counts):g}"
    )


def run(bench: Bench) -> None:
    truths = write_observatory(bench.scratch)
    pipeline: list[str | Path] = [bench.pipeline, "--pipeline", bench.scratch / "job.toml"]
    subprocess.run([*pipeline, "run", "--quiet", "--stage", "minute"], check=True)
    command = [*pipeline, "edit", "suggest", "--json"]

    ours: dict[str, list[Step]] = {name: [] for name in truths}
    for found in json.loads(subprocess.run(command, check=True, capture_output=True).stdout):
        start, end = ((datetime.fromisoformat(found[key]) - START).total_seconds() for key in ("from", "to"))
        # Filling a hole is no claim about the sensor.
        if found["cause"] != "missing":
            ours[found["channel"]].append(Step(start, end, found["amount"]))
    score(bench, "suggest", truths, ours)

    minutes = pd.read_parquet(bench.scratch / "store/minute").pivot(index="time", columns="channel", values="counts")
    minutes = minutes.reindex(pd.date_range(START, periods=DAYS * 1440, freq="min"))
    score(bench, "first differences", truths, {name: first_differences(minutes[name].to_numpy()) for name in truths})
    bench.report(f"suggest on {CHANNELS} channel-months", bench.time(command, repeats=3))
