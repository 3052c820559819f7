// The frame of the page: its tabs, its keys, and which view is open.

import { byId, fill, h, problem } from "./dom.js";
import { link, Route } from "./route.js";
import { observatory, watch } from "./session.js";
import { anomaliesView } from "./views/anomalies.js";
import { anomalyView } from "./views/anomaly.js";
import { chartsView } from "./views/charts.js";
import { eventsView, recordView } from "./views/events.js";
import { ledgerView } from "./views/ledger.js";
import { overviewView } from "./views/overview.js";
import { reviewView } from "./views/review.js";
import { shapeView } from "./views/shape.js";
import { suggestionsView } from "./views/suggestions.js";
import { tidesView } from "./views/tides.js";

/** Each view's tab, and its maker. @type {Map<string, [string, (route: Route) => View]>} */
const VIEWS = new Map([
  ["overview", ["Overview", overviewView]],
  ["anomalies", ["Anomalies", (route) => (route.get("id") ? anomalyView(route) : anomaliesView(route))]],
  ["charts", ["Charts", chartsView]],
  ["review", ["Review", reviewView]],
  ["suggestions", ["Suggestions", suggestionsView]],
  ["tides", ["Tides", tidesView]],
  ["vector", ["Tilt vector", shapeView]],
  ["tensor", ["Strain tensor", shapeView]],
  ["events", ["Events", (route) => (route.get("id") ? recordView(route) : eventsView(route))]],
  ["ledger", ["Ledger", ledgerView]],
]);
/** The views that take over each other's group and span. */
const LINKED = ["charts", "review", "vector", "tensor"];

/** @type {View | undefined} */
let view;

/** @param {string} name @param {string} title @param {Route} route */
function tab(name, title, route) {
  const anchor = h("a", { href: link(name), ariaCurrent: name === route.view ? "page" : null }, title);
  if (LINKED.includes(name) && LINKED.includes(route.view)) {
    const carried = () =>
      ["group", "channel", "from", "to", "corrected"].map((key) => [key, route.params.getAll(key)]);
    anchor.onpointerdown = anchor.onclick = () =>
      void (anchor.href = link(name, Object.fromEntries(carried())));
  }
  return anchor;
}

function open() {
  const route = new Route();
  const [title, make] = VIEWS.get(route.view) ?? [];
  const lacking = [
    observatory.channels.some(({ watched }) => watched) ? "" : "anomalies",
    observatory.tiltmeters.length ? "" : "vector",
    observatory.strainmeters.length ? "" : "tensor",
  ];
  const tabs = [...VIEWS].filter(([name]) => !lacking.includes(name));
  fill(byId("tabs"), ...tabs.map(([name, [title]]) => tab(name, title, route)));
  fill(byId("name"), observatory.name);
  fill(byId("access"), observatory.writes === "refused" && "Read-only");
  document.title = [route.get("group"), title, observatory.name || "lowrate"].filter(Boolean).join(" · ");
  view = undefined;
  try {
    if (!make) throw new Error(`there is no view “${route.view}”`);
    view = make(route);
  } catch (error) {
    return fill(byId("view"), h("div", "page", problem(error)));
  }
  fill(byId("view"), view.element);
  view.refresh();
}

function showKeys() {
  /** @type {HTMLDialogElement} */ (byId("keys")).showModal();
}

/** @param {KeyboardEvent} event */
function press(event) {
  const typing =
    event.target instanceof Element && event.target.matches("input:not([type=checkbox]), select, textarea");
  // AltGr, which many keyboards need for the brackets, may come as Ctrl and Alt.
  const chord = event.metaKey || (event.ctrlKey !== event.altKey && !"[]".includes(event.key));
  if (typing || chord || document.querySelector("dialog[open]")) return;
  const action = event.key === "?" ? showKeys : view?.keys?.[event.key];
  if (!action) return;
  event.preventDefault();
  // A letter that is held down must not accept a whole list.
  if (!(event.repeat && /^[a-z]$/.test(event.key))) action();
}

byId("help").onclick = showKeys;
addEventListener("keydown", press);
addEventListener("hashchange", () => observatory && open());
watch((whole) => (whole ? open() : view?.refresh()));
