"""Simulated networks of ten channels a station, whose records end with a month's last day."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness import Bench, Command, Timing


@dataclass(frozen=True)
class Network:
    bench: Bench
    folder: Path

    @classmethod
    def simulate(cls, bench: Bench, stations: int, days: int) -> "Network":
        folder = bench.scratch / f"{stations}x{days}"
        subprocess.run([bench.example("lowrate-simulate", "network"), folder, str(stations), str(days)], check=True)
        return cls(bench, folder)

    def change_constants(self, old: str, new: str, count: int = -1) -> None:
        file = self.folder / "channels.toml"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new, count))

    def add_voters(self) -> None:
        """Let the two tilts and the three strain gauges of each station vote for events, as in APE."""
        for kind in ("tilt", "cross-section"):
            self.change_constants(f'kind = "{kind}"\n', f'kind = "{kind}"\npoints = 4\n')

    @property
    def command(self) -> Command:
        return [self.bench.pipeline, "run", "--quiet", "--pipeline", self.folder / "job.toml"]

    @property
    def sources(self) -> list[Path]:
        return sorted((self.folder / "incoming").iterdir())

    def clear(self, name: str = "store") -> None:
        shutil.rmtree(self.folder / name, ignore_errors=True)
        os.sync()

    def first_run(self, repeats: int) -> Timing:
        return self.bench.time(self.command, repeats=repeats, before=self.clear)

    def nights(self, count: int) -> list[Timing]:
        """Store all but the last `count` days, then time a run for each of those as it arrives."""
        self.clear()
        late = [(source, source.rename(self.folder / source.name)) for source in self.sources[-count:]]
        subprocess.run(self.command, check=True)
        timings = []
        for source, kept in late:
            kept.rename(source)
            timings.append(self.bench.time(self.command, repeats=1, before=os.sync))
        return timings

    def store_bytes(self, folder: str = "") -> int:
        return sum(file.stat().st_size for file in (self.folder / "store" / folder).rglob("*") if file.is_file())
