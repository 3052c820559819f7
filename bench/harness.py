"""What the benchmarks share: timing whole processes, and reporting."""

import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Command = Sequence[str | Path]


@dataclass(frozen=True)
class Timing:
    """The median wall time and processor time of a process, and its greatest resident memory."""

    seconds: float
    mib: float
    processor_seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:.3f} s, {self.mib:.0f} MiB"


@dataclass(frozen=True)
class Bench:
    """One benchmark's tools. Each benchmark module has `run(bench: Bench) -> None`."""

    pipeline: Path
    """The release binary."""
    scratch: Path
    """An empty folder, removed afterwards."""

    def time(self, command: Command, *, repeats: int = 5, before: Callable[[], object] | None = None) -> Timing:
        """Time `command`, calling `before` outside the clock each time. It must exit 0."""
        seconds, kib, processor = [], [], []
        for _ in range(repeats):
            if before:
                before()
            # GNU time forks from a small process; a child of this one would inherit its peak memory.
            with tempfile.NamedTemporaryFile("r") as peak:
                start = time.perf_counter()
                timed = ["/usr/bin/time", "-f", "%M %U %S", "-o", peak.name, *command]
                subprocess.run(timed, check=True, stdout=subprocess.DEVNULL)
                seconds.append(time.perf_counter() - start)
                memory, user, system = map(float, peak.read().split())
                kib.append(memory)
                processor.append(user + system)
        return Timing(statistics.median(seconds), max(kib) / 1024, statistics.median(processor))

    def example(self, package: str, name: str) -> Path:
        """Build a crate's example in release mode, and return its binary."""
        subprocess.run(["cargo", "build", "-q", "--release", "-p", package, "--example", name], cwd=ROOT, check=True)
        return self.pipeline.parent / "examples" / name

    def report(self, what: str, result: object) -> None:
        """Print one row of the results."""
        print(f"| {what} | {result} |", flush=True)
