// Calling the server.

export class Refusal extends Error {
  /** @param {string} message @param {number} status */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @param {string} url @param {RequestInit} [options] */
async function call(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Refusal("the server does not answer", 0);
  });
  const answer = await response.json().catch(() => ({ error: `the server answered ${response.status}` }));
  if (!response.ok) throw new Refusal(answer.error, response.status);
  return answer;
}

/**
 * @template {keyof Answers} Route
 * @param {Route} route
 * @param {Record<string, string | string[] | number | boolean | null | undefined>} query
 * @returns {Promise<Answers[Route]>}
 */
export function get(route, query = {}) {
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    if (value !== null && value !== undefined) search.set(name, [value].flat().join("\n"));
  }
  return call(`api/${route}?${search}`);
}

/** @param {object} body @param {string | null} token @returns {Promise<Outcome[]>} */
export function post(body, token) {
  const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) };
  return call("api/enter", { method: "POST", headers, body: JSON.stringify(body) });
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
