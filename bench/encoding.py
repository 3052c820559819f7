"""The store's own Parquet page encoding beside the `parquet` crate's writer, with every crate fully optimised."""

import os
import subprocess

from harness import ROOT, Bench


def run(_: Bench) -> None:
    example = ["-p", "lowrate-store", "--example", "encoding", "--target-dir", "target/optimised"]
    optimised = os.environ | {"CARGO_PROFILE_RELEASE_OPT_LEVEL": "3"}
    subprocess.run(["cargo", "run", "-q", "--release", *example], cwd=ROOT, env=optimised, check=True)
