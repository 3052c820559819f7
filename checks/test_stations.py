"""SAC and StationXML, held against ObsPy, which writes the files or brings them with it."""

import json
import tomllib
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from conftest import Pipeline
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from obspy.core.inventory.response import InstrumentPolynomial, InstrumentSensitivity, ResponseStage

JOB = ("--pipeline", "obs/pipelines/nightly.toml")
START = obspy.UTCDateTime(2024, 3, 1)
OBSPY = Path(obspy.__file__).parent


def trace(channel: str, counts: np.ndarray, delta: float) -> obspy.Trace:
    header = {"network": "XX", "station": "STA", "location": "00", "channel": channel}
    return obspy.Trace(counts, {**header, "starttime": START, "delta": delta})


@pytest.mark.parametrize("byte_order", ["<", ">"])
@pytest.mark.parametrize("delta", [1.0, 60.0])
def test_sac_that_obspy_writes(pipeline: Pipeline, tmp_path: Path, byte_order: str, delta: float) -> None:
    counts = np.random.default_rng(1).normal(0, 1000, 2000).astype(np.float32)
    trace("LAX", counts, delta).write(str(tmp_path / "a.sac"), format="SAC", byteorder=byte_order)
    pipeline("init", "obs", "--from", "a.sac")
    pipeline("run", *JOB)
    stored = pd.read_parquet(tmp_path / "obs/store/second").dropna()
    np.testing.assert_array_equal(stored["XX.STA.00.LAX"], counts)
    seconds = [time.timestamp() - START.timestamp for time in stored["time"]]
    np.testing.assert_array_equal(seconds, delta * np.arange(2000))


@pytest.mark.parametrize(
    "name", ["test.sac", "test.sac.swap", "seism.sac", "LMOW.BHE.SAC", "dis.G.SCZ.__.BHE_short", "null_terminated.sac"]
)
def test_sac_that_obspy_brings(pipeline: Pipeline, name: str) -> None:
    file = OBSPY / "io/sac/tests/data" / name
    [theirs] = obspy.read(file)
    [ours] = json.loads(pipeline("inspect", "--json", file).stdout)[0]["channels"]
    assert (ours["name"], ours["samples"]) == (theirs.id, theirs.stats.npts)
    assert abs(obspy.UTCDateTime(ours["first"]) - theirs.stats.starttime) < 1e-5
    assert ours["rate_hz"] == pytest.approx(theirs.stats.sampling_rate, rel=1e-6)
    assert ours["sum"] == pytest.approx(theirs.data.astype(float).sum(), abs=1e-9)


@pytest.mark.parametrize(
    "name",
    [
        "io/stationxml/tests/data/IRIS_single_channel_with_response.xml",
        "io/stationxml/tests/data/stationxml_IU.ANTO.30.LDO.xml",
        "core/data/BW_GR_misc.xml",
        "core/tests/data/IU_ANMO_BH.xml",
    ],
)
def test_station_xml_that_obspy_brings(pipeline: Pipeline, name: str) -> None:
    ours = json.loads(pipeline("inspect", "--json", OBSPY / name).stdout)[0]["channels"]
    inventory = obspy.read_inventory(OBSPY / name)
    theirs = [(network, station, channel) for network in inventory for station in network for channel in station]
    assert len(ours) == len(theirs) > 0
    for epoch, (network, station, channel) in zip(ours, theirs, strict=True):
        assert epoch["name"] == f"{network.code}.{station.code}.{channel.location_code}.{channel.code}"
        assert (obspy.UTCDateTime(epoch["from"]), epoch["azimuth"]) == (channel.start_date, channel.azimuth)
        assert (epoch["until"] and obspy.UTCDateTime(epoch["until"])) == (channel.end_date or station.end_date)
        polynomial, sensitivity = channel.response.instrument_polynomial, channel.response.instrument_sensitivity
        coefficients = polynomial.coefficients if polynomial else [0, 1 / sensitivity.value]
        assert epoch["polynomial"] == pytest.approx(coefficients, rel=1e-15)
        assert epoch["unit"] == ((polynomial or sensitivity).input_units or "")


def test_values_agree_with_obspy_across_epochs(pipeline: Pipeline, tmp_path: Path) -> None:
    def epoch(code: str, hours: tuple[int, int], azimuth: float, response: Response) -> Channel:
        start, end = (START + 3600 * hour for hour in hours)
        return Channel(code, "00", 0, 0, 0, 0, azimuth, 0, start_date=start, end_date=end - 1, response=response)

    def gain(counts: float) -> Response:
        stages = [ResponseStage(1, counts, 0, "rad", "counts")]
        sensitivity = InstrumentSensitivity(counts, 0, "rad", "counts")
        return Response(instrument_sensitivity=sensitivity, response_stages=stages)

    curve = Response(instrument_polynomial=InstrumentPolynomial("hPa", "counts", 0, 0, 0, 2000, 0, [800, 0.1, 1e-6]))
    channels = [epoch("UAX", (0, 10), 30, gain(4e8)), epoch("UAX", (10, 20), 45, gain(5e8))]
    station = Station("STA", 0, 0, 0, channels=[*channels, epoch("UDO", (0, 20), 0, curve)])
    inventory = Inventory([Network("XX", [station])])
    inventory.write(str(tmp_path / "station.xml"), format="STATIONXML")
    counts = np.random.default_rng(2).integers(1000, 2000, 24, dtype=np.int32)
    stream = obspy.Stream([trace(code, counts, 3600) for code in ["UAX", "UDO"]])
    stream.write(str(tmp_path / "a.mseed"), format="MSEED")

    pipeline("init", "obs", "--from", "a.mseed", "station.xml")
    pipeline("run", *JOB)
    hourly = pd.read_parquet(tmp_path / "obs/store/hourly").dropna(subset="value").groupby("channel")["value"]
    parts = [stream[0].slice(channel.start_date, channel.end_date, nearest_sample=False) for channel in channels]
    tilt = np.concatenate([part.copy().remove_sensitivity(inventory).data for part in parts])
    np.testing.assert_allclose(hourly.get_group("XX.STA.00.UAX"), tilt, rtol=1e-12)
    pressure = stream[1].copy().remove_response(inventory).data[:20]
    np.testing.assert_allclose(hourly.get_group("XX.STA.00.UDO"), pressure, rtol=1e-12)
    written = tomllib.loads((tmp_path / "obs/channels.toml").read_text())["channel"][0]
    assert (written["azimuth"], written["epoch"][0]["azimuth"], written["unit"]) == (30, 45, "rad")
