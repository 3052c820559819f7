"""The example notebook runs on the sample store."""

from pathlib import Path

import nbformat
from conftest import ROOT, Pipeline
from nbclient import NotebookClient


def test_the_notebook_plots_the_sample(pipeline: Pipeline, tmp_path: Path) -> None:
    pipeline("init", "sample", "--sample")
    pipeline("run", "--pipeline", "sample/pipelines/nightly.toml")
    folder = tmp_path / "sample/examples"
    folder.mkdir()
    notebook = nbformat.read(ROOT / "examples/sample.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "outputs are not kept in the repository"

    # The sample's two storms have 37 and 104 tips of 0.5 mm.
    notebook.cells.append(nbformat.v4.new_code_cell("assert hourly['IWT.RAIN.increment'].sum() == 70.5"))
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": folder}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
