"""Checks of the binary against other programs, and against real files that are not ours to ship.

LOWRATE_BINARY names the binary. LOWRATE_SHARED names a folder with `data/`;
the checks that need it are skipped without it.
"""

import os
import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest

pytest_plugins = ["page"]

ROOT = Path(__file__).resolve().parent.parent
Pipeline = Callable[..., subprocess.CompletedProcess[str]]


@pytest.fixture(scope="session")
def binary() -> Path:
    return Path(os.environ.get("LOWRATE_BINARY", ROOT / "target/debug/pipeline")).resolve()


@pytest.fixture(scope="session")
def shared() -> Path:
    if "LOWRATE_SHARED" not in os.environ:
        pytest.skip("LOWRATE_SHARED is not set")
    return Path(os.environ["LOWRATE_SHARED"]).resolve()


@pytest.fixture
def pipeline(binary: Path, tmp_path: Path) -> Pipeline:
    """Run the binary in the test's folder, and assert its exit status (any, if `status` is None)."""

    def run(*args: str | Path, status: int | None = 0) -> subprocess.CompletedProcess[str]:
        done = subprocess.run([binary, *args], cwd=tmp_path, capture_output=True, text=True, check=False)
        assert status in (None, done.returncode), done.stderr
        return done

    return run
