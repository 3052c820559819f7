// Writing to the ledger.

import { post, Refusal } from "./api.js";
import { byId, field, h, messageOf, toast } from "./dom.js";
import { plural } from "./number.js";
import { beat } from "./session.js";

/** What was entered in this page, a request at a time, for the undo key. @type {Outcome[][]} */
const made = [];
let writing = false;

/**
 * Adds to the ledger, and says how that went. It resolves to the entries, or to nothing if they were refused.
 * @param {object} request
 * @param {{ note?: string, previewed?: string[] }} more the note, and the digests of what the operator was shown
 */
export async function enter(request, more = {}) {
  // A key pressed twice must not enter twice.
  if (writing) return undefined;
  writing = true;
  try {
    const outcomes = await submit({ request, ...more, author: localStorage.getItem("author") });
    made.push(outcomes);
    toast(outcomes.length > 3 ? summary(outcomes) : outcomes.map(describe).join(" "));
    return outcomes;
  } catch (error) {
    toast(messageOf(error), "bad");
    return undefined;
  } finally {
    writing = false;
    beat();
  }
}

/** The field for the name in which entries are made. */
export function authorField() {
  const properties = {
    value: localStorage.getItem("author") ?? "",
    placeholder: "the server's login",
    maxLength: 100,
  };
  const input = field(properties, (name) => {
    localStorage.setItem("author", name);
    return true;
  });
  return h("label", "author", "Entries in the name of", input);
}

/** @param {object} body */
async function submit(body) {
  for (;;) {
    const token = sessionStorage.getItem("token");
    try {
      return await post(body, token);
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 401 && (await askForToken(token)))) throw error;
    }
  }
}

/** Resolves to whether one was given. @param {string | null} refused the token that the server did not take */
function askForToken(refused) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("token"));
  const input = /** @type {HTMLInputElement} */ (byId("token-text"));
  [dialog.returnValue, input.value, byId("token-wrong").hidden] = ["", "", !refused];
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      sessionStorage.setItem("token", dialog.returnValue ? input.value.trim() : "");
      resolve(Boolean(dialog.returnValue));
    };
  });
}

/** @param {Outcome} outcome */
function describe({ id, kind, channel, cancels, warnings, note }) {
  const what = cancels ? `entry ${cancels} of ${channel} is undone` : `${kind} of ${channel}`;
  return `Entry ${id}: ${[what, ...(kind === "review" && note ? [note] : []), ...warnings].join("; ")}.`;
}

/** @param {Outcome[]} outcomes */
function summary(outcomes) {
  const channels = plural(new Set(outcomes.map(({ channel }) => channel)).size, "channel");
  if (outcomes[0]?.cancels) return `${outcomes.length} entries on ${channels} are undone.`;
  return `Entries ${outcomes[0]?.id} to ${outcomes.at(-1)?.id}, on ${channels}.`;
}

/** The entries of the last request made in this page that is not yet undone here. */
export function lastMade() {
  const undone = new Set(made.flat().map(({ cancels }) => cancels));
  return made.findLast((outcomes) => outcomes.some(({ id, cancels }) => !cancels && !undone.has(id)));
}

/** Undoes all that the last request entered. Other people's entries are undone from the ledger. */
export async function undoLast() {
  const outcomes = lastMade();
  if (outcomes) await enter({ kind: "undo-all", first: outcomes[0]?.id, last: outcomes.at(-1)?.id });
  else toast("You have entered nothing here that can be undone.");
}
