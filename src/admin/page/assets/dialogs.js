// @ts-check
// The scenario editor, and an attempt's details.
import { Refusal, ask, byId, element, withCode } from "./shared.js";

/** @param {string} source @returns {void} */
export function edit(source) {
  byId("yaml").value = source.replace(/^# yaml-language-server.*\n/, "");
  byId("yaml-error").textContent = "";
  byId("editor").showModal();
}

/**
 * Loads the scenario in the editor, or shows its error and selects the line.
 * @returns {Promise<void>}
 */
export async function loadEdited() {
  /** @type {HTMLTextAreaElement} */
  const yaml = byId("yaml");
  try {
    await ask("/api/v1/scenario", "PUT", yaml.value);
    byId("editor").close();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    byId("yaml-error").replaceChildren(...withCode(error.message));
    const lines = yaml.value.split("\n").slice(0, error.line ?? 1);
    const end = lines.join("\n").length;
    yaml.focus();
    yaml.setSelectionRange(end - (lines.at(-1)?.length ?? 0), end);
  }
}

/**
 * Breaks a one-line document at its tags, for reading.
 * @param {string} xml @returns {string}
 */
function indented(xml) {
  if (xml.trim().includes("\n") || xml.length > 50_000) return xml;
  let depth = 0;
  const indent = (/** @type {string} */ line) => {
    if (line.startsWith("</")) depth = Math.max(0, depth - 1);
    const padded = " ".repeat(Math.min(depth, 20)) + line;
    if (/^<[^/?!][^<]*[^/]>$/.test(line)) depth += 1;
    return padded;
  };
  return xml.split(/(?<=>)(?=<)/).map(indent).join("\n");
}

/** @param {number} call @param {number} index @param {boolean} saved @returns {Promise<void>} */
export async function showAttempt(call, index, saved) {
  const answer = await ask(`/page/attempt?call=${call}&attempt=${index}&saved=${saved}`);
  const { number, attempt, head, body, tls, location, drawing } = await answer.json();
  byId("details-title").textContent = `Call ${number}, attempt ${index + 1}, at the ${attempt.server}`;
  byId("details-head").textContent = head ?? "No request arrived: the attempt ended before one could be sent.";
  byId("details-body").textContent = indented(body ?? "");
  byId("details-body").hidden = !body;
  byId("details-drawing").innerHTML = drawing ?? "";
  const facts = {
    Location: location,
    Outcome: [attempt.outcome, attempt.status].filter((it) => it !== null).join(" "),
    "Scripted fault": attempt.scripted,
    Cause: attempt.cause,
    From: attempt.peer,
    TLS: attempt.https ? (tls?.version ?? "not established") : "none",
    Cipher: tls?.cipher,
    SNI: tls?.sni,
    "Client certificate": tls?.client_subject,
  };
  const known = Object.entries(facts).filter(([, value]) => value);
  byId("details-facts").replaceChildren(...known.flatMap(([name, value]) => [element("dt", "", name), element("dd", "", ...withCode(value))]));
  byId("details").showModal();
}
