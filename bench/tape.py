"""Importing a reel: a simulated tape image of 100 MB."""

import shutil
import subprocess

from harness import Bench, Command

EVENTS = 240


def run(bench: Bench) -> None:
    image, job, store = (bench.scratch / name for name in ("reel.img", "job.toml", "store"))
    subprocess.run([bench.example("lowrate-simulate", "tape"), image, str(EVENTS)], check=True)
    (bench.scratch / "channels.toml").write_text('[observatory]\nname = "Tapes"\n')
    job.write_text('channels = "channels.toml"\nstore = "store"\n')
    command: Command = [bench.pipeline, "--pipeline", job, "import-tape", image]

    first = bench.time(command, before=lambda: shutil.rmtree(store, ignore_errors=True))
    records = list((store / "events").iterdir())
    if len(records) != EVENTS:
        raise RuntimeError(f"{len(records)} of {EVENTS} events were imported")
    stored = sum(record.stat().st_size for record in records)
    bench.report(f"Import a tape image of {image.stat().st_size / 1e6:.0f} MB, {EVENTS} events", first)
    bench.report("Its records", f"{stored / 1e6:.0f} MB")
    bench.report("Import it again", bench.time(command))
