"""The monitor's page, as an operator uses it, in headless Chromium."""

import io
import os
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest
from conftest import Pipeline
from matplotlib.image import imread
from playwright.sync_api import Browser, Page, expect, sync_playwright

QUIET = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"
TILT = "IWT.TILT.N"
# The simulator makes the tilt jump by 0.1525 µrad here.
JUMP = pd.Timestamp("2024-03-01T02:10Z")
# The margins of a plot within its canvas.
LEFT, RIGHT = 76, 18
Serve = Callable[..., Page]

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    chromium = shutil.which("chromium")
    assert chromium, "these checks need `chromium` on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET.split())


@pytest.fixture
def serve(browser: Browser, binary: Path, pipeline: Pipeline, tmp_path: Path) -> Iterator[Serve]:
    """Open the sample's page. It must raise no error, break no policy and ask no other server."""
    pipeline("init", ".", "--sample")
    pipeline("run")
    faults: list[str] = []
    with ExitStack() as stack:

        def start(*args: str, token: str | None = None) -> Page:
            environment = {name: value for name, value in os.environ.items() if name != "PIPELINE_TOKEN"}
            environment |= {"PIPELINE_TOKEN": token} if token else {}
            command = [binary, "serve", "--port", "0", *args]
            server = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, text=True)
            stack.enter_context(server)
            stack.callback(server.terminate)
            url = re.search(r"http://\S+", server.stdout.readline())[0]
            # A zone that is neither UTC nor the observatory's, so that any use of it shows.
            page = browser.new_page(viewport={"width": 1360, "height": 800}, timezone_id="America/Denver")
            stack.callback(page.close)
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("console", lambda line: "status of 4" in line.text or faults.append(line.text))
            page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
            page.goto(url)
            return page

        yield start
    assert not faults


def hourly(folder: Path) -> pd.Series:
    table = pd.read_parquet(folder / "store/hourly")
    return table[table.channel == TILT].set_index("time").value.dropna()


def span(page: Page) -> list[pd.Timestamp]:
    return [pd.Timestamp(page.get_by_label(end, exact=True).input_value() + "+09:00") for end in ("From", "To")]


def place(page: Page, time: pd.Timestamp) -> tuple[float, float]:
    """Where a time lies on the tilt's plot."""
    box, (start, end) = page.get_by_role("img", name=TILT).bounding_box(), span(page)
    return box["x"] + LEFT + (box["width"] - LEFT - RIGHT) * ((time - start) / (end - start)), box["y"] + 40


def drag(page: Page, start: pd.Timestamp, end: pd.Timestamp) -> None:
    page.mouse.move(*place(page, start))
    page.mouse.down()
    page.mouse.move(*place(page, end), steps=4)
    page.mouse.up()


def red_pixels(page: Page) -> int:
    picture = imread(io.BytesIO(page.get_by_role("img", name=TILT).screenshot()))
    return int(((picture[..., 0] > 0.75) & (picture[..., 1] < 0.3)).sum())


def test_the_samples_jump_is_mended_by_mouse_and_undone(serve: Serve, tmp_path: Path) -> None:
    page, before = serve(), hourly(tmp_path)
    hour = JUMP.ceil("h")
    readout = page.locator(".readout b").first

    def reads(value: float) -> None:
        """The cursor's readout, which follows the store by itself, comes to `value` within 0.01."""
        page.mouse.move(*place(page, hour))
        expect(readout).to_have_text(re.compile(re.escape(f"{value:.4f}"[:4]) + r"\d* µrad"))

    page.get_by_role("link", name="IWT", exact=True).click()
    page.get_by_role("link", name="Review", exact=True).click()
    expect(page.get_by_label("Suggestions")).to_contain_text("offset +0.15")
    assert red_pixels(page) == 0
    drag(page, JUMP - pd.Timedelta("2h"), JUMP + pd.Timedelta("2h"))
    form = page.get_by_label("Edit", exact=True)
    expect(form).to_contain_text(re.compile(r"\+0\.15\d+ ± [\d.]+ µrad is subtracted"))

    # Its right edge is dragged to 11:15, which makes it the operator's own edit.
    drag(
        page, pd.Timestamp(page.get_by_label("First good value").input_value() + "+09:00"), JUMP + pd.Timedelta("5min")
    )
    expect(page.get_by_label("First good value")).to_have_value("2024-03-01 11:15")
    reads(before[hour] - 0.1525)
    expect(page.locator(".readout").first).to_contain_text("before 0.27")
    assert red_pixels(page) > 0
    assert hourly(tmp_path).equals(before)

    page.get_by_label("Note", exact=True).fill("hit by a ladder")
    form.get_by_role("button", name="Accept").click()
    expect(page.get_by_label("Recent entries")).to_contain_text(re.compile(r"1 · IWT.TILT.N\s*offset \+0\.15"))
    page.get_by_label("Level", exact=True).select_option("hourly")
    expect(page.locator(".level")).to_have_text("hourly values")
    reads(before[hour] - 0.1525)
    shift = before - hourly(tmp_path)
    assert (shift[:JUMP] == 0).all()
    assert shift[JUMP:].to_numpy() == pytest.approx(0.1525, abs=0.002)

    page.get_by_role("link", name="Ledger", exact=True).click()
    expect(page.locator("tbody tr")).to_contain_text(re.compile("person.*hit by a ladder"))
    page.get_by_label("Undo entry 1").click()
    expect(page.locator("tr.undone")).to_contain_text("undone by 2")
    page.go_back()
    reads(before[hour])
    assert hourly(tmp_path).equals(before)


def test_the_week_is_reviewed_by_keyboard(serve: Serve, pipeline: Pipeline) -> None:
    page = serve()
    page.get_by_role("link", name="Review", exact=True).first.click()
    cards, accept = page.locator(".suggestions .card"), page.get_by_role("button", name="Accept")
    expect(cards.first).to_be_visible()
    count = cards.count()
    for key, left in [("a", count - 1), ("d", count - 2)]:
        page.keyboard.press("j")
        expect(accept).to_be_enabled()
        page.keyboard.press(key)
        expect(cards).to_have_count(left)
    page.keyboard.press("u")
    expect(cards).to_have_count(count - 1)
    for title in ["YST · Review", "HIL · Review", "Overview"]:
        page.keyboard.press("r")
        expect(page).to_have_title(re.compile(title))
    expect(page.locator(".tiles")).to_contain_text("all are reviewed")
    kinds = re.findall(r'"kind": "(\w+)"', pipeline("edit", "list", "--json").stdout)
    assert kinds == ["gap", "dismissal", "undo", "review", "review", "review"]


def test_charts_zoom_from_decades_to_seconds_and_a_url_keeps_the_view(serve: Serve) -> None:
    page = serve()
    page.goto(page.url + "#charts?group=IWT&from=2005-01-01&to=2024-12-31&azimuth=45")
    level, seen = page.locator(".level"), []
    expect(page.get_by_role("img", name="IWT.TILT along 45°")).to_be_visible()
    while span(page)[1] - span(page)[0] > pd.Timedelta("10min"):
        expect(page.locator(".stack")).to_have_attribute("aria-busy", "false")
        seen.append(level.inner_text().split()[0])
        reach = (span(page)[1] - span(page)[0]) / 30
        drag(page, JUMP - reach, JUMP + reach)
    assert list(dict.fromkeys(seen)) == ["daily", "hourly", "minute", "seconds,"]

    wide = span(page)
    page.mouse.move(*place(page, JUMP))
    page.mouse.wheel(0, -300)
    expect(page.get_by_label("From", exact=True)).not_to_have_value(re.compile(f"{wide[0]:%M:%S}$"))
    page.keyboard.press("ArrowRight")
    shown = span(page)
    assert wide[0] < shown[0] and shown[1] - shown[0] < wide[1] - wide[0]
    expect(page).to_have_url(re.compile(f"from={shown[0]:%Y-%m-%dT%H:%M:%S}"))
    page.reload()
    expect(level).to_contain_text("seconds")
    assert span(page) == shown


def test_the_vector_the_tensor_and_an_event_are_drawn(serve: Serve) -> None:
    page = serve()
    page.get_by_role("link", name=re.compile("^2024-02-29 14:2")).click()
    expect(page.get_by_role("img", name="YST.S1")).to_be_visible()
    for tab, caption in [("Tilt vector", "Tilt relative to 2024-02-27"), ("Strain tensor", "strains relative to")]:
        page.get_by_role("link", name=tab).click()
        expect(page.locator("figcaption")).to_contain_text(caption)
        page.locator(".panel canvas").first.hover()
        expect(page.locator(".ring")).to_be_visible()


def test_names_and_notes_stay_text_and_a_new_configuration_is_noticed(
    serve: Serve, pipeline: Pipeline, tmp_path: Path
) -> None:
    page, markup = serve(), '<img src=x> & <u>"a"</u>'
    expect(page.locator("#name")).to_contain_text("Sample")
    constants = tmp_path / "channels.toml"
    text = constants.read_text().replace('"Sample (simulated)"', f"'{markup}'")
    constants.write_text(text.replace('id = "HIL"', f"id = '{markup}'").replace('"HIL.AIR"', f"'{markup}'"))
    expect(page.locator("#name")).to_have_text(markup)
    expect(page.get_by_role("status")).to_contain_text("The configuration has changed")
    page.locator("tr.group").get_by_role("link", name=markup).click()
    expect(page.locator(".panel header b").first).to_have_text(markup)
    pipeline("edit", "mark", TILT, "--at", "2024-03-01", "--kind", "note", "--note", markup)
    page.get_by_role("link", name="Ledger").click()
    expect(page.locator("td.prose")).to_have_text(markup)
    assert page.locator("u, img[src=x]").count() == 0


def test_edits_need_the_token_where_others_can_reach_the_page(serve: Serve) -> None:
    page = serve("--allow-host", "obs.example")
    page.get_by_role("link", name="Review", exact=True).first.click()
    expect(page.locator("#access")).to_have_text("Read-only")
    expect(page.get_by_role("button", name="Mark reviewed")).to_be_disabled()

    page = serve("--allow-host", "obs.example", token="0123456789abcdef")
    page.get_by_role("link", name="Review", exact=True).first.click()
    page.get_by_role("button", name="Mark reviewed").click()
    page.get_by_label("Token").fill("0123456789abcdef")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_text("Entry 1: review of IWT.")
