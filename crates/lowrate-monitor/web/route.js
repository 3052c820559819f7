// The URL's fragment holds the view and all its settings, so that it can be shared.

import { formatFull, parse } from "./time.js";

/** @typedef {Record<string, string | string[] | null | undefined>} Settings */

/** @param {string} view @param {Settings} settings */
export function link(view, settings = {}) {
  const params = new URLSearchParams();
  for (const [name, values] of Object.entries(settings)) {
    for (const value of [values ?? []].flat()) params.append(name, value);
  }
  return fragment(view, params);
}

/** @param {string} view @param {URLSearchParams} params */
function fragment(view, params) {
  return `#${view}${params.size ? "?" : ""}${String(params).replaceAll("%3A", ":")}`;
}

/** @param {Span} span */
export function spanSettings({ from, to }) {
  return { from: formatFull(from), to: formatFull(to) };
}

let saveTimer = 0;

export class Route {
  /** The one in the address bar. */
  constructor() {
    clearTimeout(saveTimer);
    const [view, ...query] = location.hash.slice(1).split("?");
    this.view = view || "overview";
    this.params = new URLSearchParams(query.join("?"));
    this.saved = location.hash;
  }

  /** @param {string} name */
  get(name) {
    return this.params.get(name);
  }

  /** @returns {Span | undefined} */
  span() {
    const [from, to] = [parse(this.get("from") ?? ""), parse(this.get("to") ?? "", true)];
    return from < to ? { from, to } : undefined;
  }

  /** @param {Settings} settings @param {boolean} isStep whether Back should return from it */
  set(settings, isStep = false) {
    if (isStep) this.save("replaceState");
    for (const [name, values] of Object.entries(settings)) {
      this.params.delete(name);
      for (const value of [values ?? []].flat()) this.params.append(name, value);
    }
    clearTimeout(saveTimer);
    // Browsers refuse more than a few changes a second.
    if (isStep) this.save("pushState");
    else saveTimer = setTimeout(() => this.save("replaceState"), 150);
  }

  /** Opens the view anew with other settings. @param {Settings} settings */
  go(settings) {
    const kept = Object.fromEntries([...this.params.keys()].map((name) => [name, this.params.getAll(name)]));
    location.hash = link(this.view, { ...kept, ...settings });
  }

  /** @private @param {"pushState" | "replaceState"} how */
  save(how) {
    if (location.hash !== this.saved) return;
    history[how](null, "", fragment(this.view, this.params));
    this.saved = location.hash;
  }
}
