// Drawing in CSS pixels on screens of any density.

export const INK = "#1c2733";
export const MUTED = "#5d6b7a";
export const FRAME = "#b4bec9";
export const GRID = "#e9edf1";
export const BLUE = "#17599f";
export const RED = "#d9261c";
export const FONT = "system-ui, sans-serif";

/** The bit of a point's flags that says that it is filled: it replaces a lost value. */
export const FILLED = 128;

/** @typedef {CanvasRenderingContext2D} Pen */

/** Fits a canvas to its box, and clears it. @param {HTMLCanvasElement} canvas */
export function prepare(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  [canvas.width, canvas.height] = [
    Math.round(width * devicePixelRatio),
    Math.round(height * devicePixelRatio),
  ];
  const pen = /** @type {Pen} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: `11px ${FONT}`, textBaseline: "middle", lineJoin: "round" });
  return { pen, width, height };
}

/** The middle of a pixel, where a thin line is sharp. @param {number} position */
export function crisp(position) {
  return Math.floor(position) + 0.5;
}

/** @param {Pen} pen @param {string} colour @param {[number, number, number, number]} ends */
export function line(pen, colour, [x0, y0, x1, y1], width = 1) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
  pen.stroke();
}

/** @param {Pen} pen @param {string} colour @param {number} x @param {number} y @param {number} radius */
export function dot(pen, colour, x, y, radius) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

/**
 * With a white halo, so that it can be read over a curve.
 * @param {Pen} pen @param {string} text @param {number} x @param {number} y @param {CanvasTextAlign} align
 */
export function label(pen, text, x, y, align, colour = MUTED) {
  Object.assign(pen, { textAlign: align, fillStyle: colour, strokeStyle: "#fff", lineWidth: 5 });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** @param {Curve} curve @param {number} index */
export function timeOf(curve, index) {
  return curve.start + (curve.rows[index] ?? NaN) * curve.step;
}

/** The index of the value nearest to `time`, if one lies within `reach` seconds. @param {Curve} curve @param {number} time @param {number} reach */
export function nearest(curve, time, reach) {
  let [low, high] = [0, curve.rows.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(curve, middle) < time) low = middle + 1;
    else high = middle;
  }
  const distance = (/** @type {number} */ index) => Math.abs(timeOf(curve, index) - time);
  const near = [low - 2, low - 1, low, low + 1].filter(
    (index) => curve.values[index] !== null && distance(index) <= reach,
  );
  return near.sort((a, b) => distance(a) - distance(b))[0];
}
