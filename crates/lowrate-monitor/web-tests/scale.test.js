import assert from "node:assert/strict";
import { test } from "node:test";

import { axisOf, extentOf, parseScale } from "../web/chart/scale.js";

test("a scale is a height or two limits", () => {
  assert.deepEqual(["60", "-1:2.5"].map(parseScale), [{ height: 60 }, { low: -1, high: 2.5 }]);
  for (const text of ["", "0", "-3", "2:1", "1:", "1:2:3", "tall", "-1e308:1e308"])
    assert.equal(parseScale(text), undefined, text);
});

test("junk does not push a record off the middle of a wrapped plot", () => {
  const curve = { start: 0, step: 1, rows: [0, 1, 2, 3], values: [880, 514, 881, 882], flags: [], gaps: [] };
  const [traces, span] = [[{ curve, before: null, bar: null, interval: 1 }], { from: 0, to: 4 }];
  const axis = (fixed) => axisOf(traces, span, extentOf(traces, span), fixed);
  assert.deepEqual(axis({ height: 60 }), { low: 851, height: 60, wraps: true, cutsOff: false });
  assert.deepEqual(axis({ height: 400 }), { low: 498, height: 400, wraps: false, cutsOff: false });
  assert.equal(axis({ height: 1 }).cutsOff, true);
});
