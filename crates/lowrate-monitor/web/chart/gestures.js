// What the mouse does on a stack.

/** @typedef {import("./stack.js").Stack} Stack */

/** A drag of fewer pixels is a click. */
const LEAST_DRAG = 3;
/** How near the pointer must be to take hold of a selection's edge. */
const GRIP = 6;

/** @param {Stack} stack */
export function listen(stack) {
  const { element } = stack;
  const onPlot = (/** @type {MouseEvent} */ event) =>
    event.target instanceof HTMLCanvasElement && stack.covers(stack.timeAt(event.clientX));

  // Beside the plots the wheel scrolls, as a long stack needs.
  element.addEventListener(
    "wheel",
    (event) => {
      if (!onPlot(event)) return;
      event.preventDefault();
      const pixels = event.deltaMode ? 30 : 1;
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) stack.pan((pixels * event.deltaX) / stack.width());
      else stack.zoom(Math.exp(Math.tanh((pixels * event.deltaY) / 400)), stack.timeAt(event.clientX));
    },
    { passive: false },
  );
  element.ondblclick = (event) => void (onPlot(event) && stack.zoom(4, stack.timeAt(event.clientX)));
  // A finger leaves as soon as it is lifted, and its readout should stay.
  element.onpointerleave = (event) => void (event.pointerType === "touch" || stack.point(undefined));
  element.onpointermove = (event) => {
    stack.point(event);
    element.classList.toggle("gripping", farEdge(stack, event) !== undefined);
  };
  element.onpointerdown = (event) => {
    if (event.button !== 0 || !onPlot(event)) return;
    stack.point(event);
    if (event.shiftKey || event.pointerType === "touch" || !stack.panelOf(event.target)) pan(stack, event);
    else sweep(stack, event);
  };
}

/** If the pointer is on an edge of the selection, the time of the other edge. @param {Stack} stack @param {PointerEvent} event */
function farEdge(stack, event) {
  const { selection } = stack;
  if (!selection || stack.panelOf(event.target)?.channel !== selection.channel) return undefined;
  const distance = (/** @type {number} */ edge) =>
    Math.abs(edge - stack.timeAt(event.clientX)) / stack.pixel();
  const [near, far] =
    distance(selection.from) < distance(selection.to)
      ? [selection.from, selection.to]
      : [selection.to, selection.from];
  return distance(near) <= GRIP ? far : undefined;
}

/** @param {PointerEvent} start @param {(event: PointerEvent) => void} moved @param {(event?: PointerEvent) => void} ended */
function follow(start, moved, ended) {
  const target = /** @type {HTMLElement} */ (start.target);
  target.setPointerCapture(start.pointerId);
  target.onpointermove = moved;
  target.onpointerup = target.onpointercancel = (event) => {
    target.onpointermove = target.onpointerup = target.onpointercancel = null;
    const dragged = event.type === "pointerup" && Math.abs(event.clientX - start.clientX) >= LEAST_DRAG;
    ended(dragged ? event : undefined);
  };
}

/** @param {Stack} stack @param {PointerEvent} start */
function pan(stack, start) {
  const [{ from, to }, pixel] = [stack.span, stack.pixel()];
  const moved = (/** @type {PointerEvent} */ event) => {
    const shift = Math.round((start.clientX - event.clientX) * pixel);
    stack.nudge({ from: from + shift, to: to + shift });
  };
  follow(start, moved, () => {});
}

/** Sweeps out a span: to select, where the stack takes selections, or else to zoom to. @param {Stack} stack @param {PointerEvent} start */
function sweep(stack, start) {
  const [panel, held] = [stack.panelOf(start.target), farEdge(stack, start)];
  const anchor = held ?? stack.timeAt(start.clientX);
  const swept = (/** @type {PointerEvent} */ event) => {
    const time = Math.min(Math.max(stack.timeAt(event.clientX), stack.span.from), stack.span.to);
    return { from: Math.min(anchor, time), to: Math.max(anchor, time) };
  };
  const moved = (/** @type {PointerEvent} */ event) => stack.shade(swept(event), stack.onSelect && panel);
  follow(start, moved, (event) => {
    stack.shade(undefined);
    if (event && panel && stack.onSelect) stack.onSelect(panel, swept(event), held !== undefined);
    else if (event) stack.show(swept(event), true);
  });
}
