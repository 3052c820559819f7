// Calling the server.

export class Refusal extends Error {
  /** @param {string} message @param {number} status */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @typedef {Record<string, string | string[] | number | boolean | null | undefined>} Query */

/** @param {string} url @param {RequestInit} [options] */
async function call(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Refusal("the server does not answer", 0);
  });
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({ error: `the server answered ${response.status}` }));
  throw new Refusal(answer.error, response.status);
}

/** @param {string} route @param {Query} query */
function urlOf(route, query) {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    if (value !== null && value !== undefined) search.set(name, [value].flat().join("\n"));
  }
  return `api/${route}?${search}`;
}

/**
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {Query} query
 * @returns {Promise<Answers[Route]>}
 */
export async function get(route, query = {}) {
  return (await call(urlOf(route, query))).json();
}

/** @param {Query} query */
export async function getFile(query) {
  return (await call(urlOf("download", query))).blob();
}

/** @param {object} body @param {string | null} token @returns {Promise<Outcome[]>} */
export async function post(body, token) {
  const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
  return (await call("api/enter", { method: "POST", headers, body: JSON.stringify(body) })).json();
}

/**
 * Makes `work` run one call at a time. Calls that come meanwhile become one, so a spun wheel floods nothing.
 * @param {() => Promise<void>} work
 */
export function inTurn(work) {
  let busy = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted) {
        wanted = false;
        await work();
      }
    } finally {
      busy = false;
    }
  };
}
