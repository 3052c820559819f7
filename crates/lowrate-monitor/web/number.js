// Numbers for people, and round ones for axes.

/** The least of 1, 2 and 5 times a power of ten that is at least `size`. @param {number} size */
export function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([1, 2, 5].find((factor) => factor * power >= size * (1 - 1e-9)) ?? 10);
}

/** `value` with the digits that tell values `step` apart. @param {number} value @param {number} step */
export function toStep(value, step) {
  const place = Math.floor(Math.log10(step) + 1e-9);
  const size = Math.abs(value);
  if (size < step / 1000) return place < -7 || place >= 0 ? "0" : (0).toFixed(-place);
  const digits = Math.min(15, Math.max(0, Math.floor(Math.log10(size) + 1e-9) - place));
  const tooLong = size >= 1e9 || (place < -7 && size < 1e-3);
  return minus(tooLong ? value.toExponential(digits) : value.toFixed(Math.min(15, Math.max(0, -place))));
}

/** @param {number} value @param {number} digits */
export function significant(value, digits) {
  return minus(
    String(Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits))),
  );
}

/** @param {number} value */
export function signed(value) {
  return (value > 0 ? "+" : "") + significant(value, 4);
}

/** @param {string} text */
function minus(text) {
  return text.replace(/^-/, "−");
}

/** The finite number that `text` is. @param {string} text */
export function parseNumber(text) {
  const value = text.trim() ? Number(text.replace("−", "-")) : NaN;
  return Number.isFinite(value) ? value : undefined;
}

/** About `count` round values from `low` to `high`. @param {number} low @param {number} high @param {number} count */
export function valueTicks(low, high, count) {
  const step = roundStep((high - low) / count);
  const first = Math.ceil(low / step);
  const length = Math.min(100, Math.floor(high / step) - first + 1);
  const tick = (/** @type {number} */ steps) => ({
    value: steps * step,
    label: toStep(steps * step, step),
    isEven: steps % 2 === 0,
  });
  return Array.from({ length }, (_, index) => tick(first + index));
}

/** @param {number} count @param {string} noun */
export function plural(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** The first few, and how many more there are. @param {string[]} ids */
export function someOf(ids, most = 4) {
  return ids.slice(0, most).join(", ") + (ids.length > most ? ` and ${ids.length - most} more` : "");
}

/** Rounded down: 100% must mean that nothing is missing. @param {number} share */
export function percent(share) {
  return `${(Math.floor(1000 * share + 1e-9) / 10).toFixed(1)}%`;
}
