import assert from "node:assert/strict";
import { test } from "node:test";

import { percent, toStep, valueTicks } from "../web/number.js";
import { DAY, format, formatFull, parse, setOffset, ticks, YEAR } from "../web/time.js";

// date -u -d 2024-03-01T00:00:00Z +%s
const MIDNIGHT_UTC = 1_709_251_200;

test("times without an offset are observatory time", () => {
  setOffset(9 * 3600);
  for (const text of [
    "2024-03-01T00:00:00Z",
    "2024-03-01 9:00",
    "2024-02-29T16:00:00-08:00",
    "2024-03-01T09:00:00 09:00",
  ]) {
    assert.equal(parse(text), MIDNIGHT_UTC, text);
  }
  assert.equal(parse("2024-03-01", true), MIDNIGHT_UTC + 15 * 3600);
  for (const text of ["", "01/03/2024", "2024-02-30", "2024-13-01", "2024-03-01 25:00"])
    assert.ok(Number.isNaN(parse(text)), text);
  setOffset(-3.5 * 3600);
  assert.equal(formatFull(MIDNIGHT_UTC), "2024-02-29T20:30:00-03:30");
});

test("days are marked at the observatory's midnights, through a leap day", () => {
  setOffset(9 * 3600);
  const marked = ticks({ from: MIDNIGHT_UTC - 2 * DAY, to: MIDNIGHT_UTC + DAY }, 4);
  assert.deepEqual(
    marked.map(({ label }) => label),
    ["Feb 29", "Mar 1", "Mar 2"],
  );
  assert.equal(marked[1].time, MIDNIGHT_UTC - 9 * 3600);
});

test("every span from seconds to a century has a few ticks, in order and apart", () => {
  setOffset(5.75 * 3600);
  for (let length = 4, from = -1e9; length <= 100 * YEAR; length *= 1.1, from += 12_345_678) {
    const times = ticks({ from, to: from + length }, 12).map(({ time }) => time);
    const place = `${length} s from ${format(from)}`;
    assert.ok(
      times.length >= 3 && times.length <= 14 && times[0] >= from - 1e-3 && times.at(-1) <= from + length,
      place,
    );
    assert.ok(
      times.slice(1).every((time, index) => time - times[index] > length / 18),
      place,
    );
  }
});

test("labels have the digits of their step", () => {
  const labels = (low, high) => valueTicks(low, high, 5).map(({ label }) => label);
  assert.deepEqual(labels(-0.25, 0.21), ["−0.2", "−0.1", "0.0", "0.1", "0.2"]);
  assert.deepEqual(labels(1009.99, 1010.15), ["1010.00", "1010.05", "1010.10", "1010.15"]);
  assert.equal(toStep(1.5e-9, 5e-10), "1.5e-9");
  assert.equal(percent(0.99999), "99.9%");
});
