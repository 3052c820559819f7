"""Every stage folder loads with one call in pandas, Polars and DuckDB, and they agree."""

from pathlib import Path

import duckdb
import pandas as pd
import polars as pl
import pytest
from conftest import Pipeline
from polars.testing import assert_frame_equal


@pytest.mark.parametrize("stage", ["second", "minute", "physical", "hourly", "daily"])
def test_three_readers_agree(pipeline: Pipeline, tmp_path: Path, stage: str) -> None:
    pipeline("init", ".", "--sample")
    pipeline("run")
    folder = tmp_path / "store" / stage
    by_polars = pl.scan_parquet(folder).collect()
    assert by_polars.height > 100 and by_polars.schema["time"] == pl.Datetime("us", "UTC")
    assert_frame_equal(pl.from_pandas(pd.read_parquet(folder)), by_polars, check_dtypes=False, check_exact=True)
    by_duckdb = duckdb.sql(f"from '{folder}/**/*.parquet'").pl()
    assert_frame_equal(by_duckdb.cast(by_polars.schema), by_polars, check_exact=True)

    if stage != "second":
        # These filters are answered from the footers' bounds, so wrong bounds would lose rows.
        wanted = (pl.col("channel") == "YST.S2") & (pl.col("time") >= pd.Timestamp("2024-03-01T00:00Z"))
        rows = by_polars.filter(wanted).height
        assert rows > 0 and pl.scan_parquet(folder).filter(wanted).collect().height == rows
        query = f"from '{folder}/**/*.parquet' where channel = 'YST.S2' and time >= '2024-03-01 00:00:00Z'"
        assert duckdb.sql(query).pl().height == rows
