// @ts-check
// A saved journal, which takes the place of the live simulator and of everything that controls it.
import { SIGNS, ask, byId, element } from "./shared.js";

const MAX_BYTES = 64 << 20;

/**
 * @typedef {{index: number, title: string, verdict: string}} Choice
 * @typedef {{verdict: string, subject: ?string, scenarios: Choice[], first: number}} Contents
 */

/**
 * Has the simulator read a journal, and describes it in the header.
 * @param {File} file @returns {Promise<number>} The index of the scenario to show first.
 */
export async function openJournal(file) {
  if (file.size > MAX_BYTES) throw new Error("That journal is over the page's limit of 64 MiB. Make a test report from it with `eclips-sim verify --html`.");
  /** @type {Contents} */
  const { verdict, subject, scenarios, first } = await (await ask("/page/journal", "POST", file)).json();
  const name = subject ? `${file.name} · ${subject}` : file.name;
  byId("journal-name").replaceChildren("Saved journal ", element("b", "", name));
  byId("journal-name").title = name;
  Object.assign(byId("journal-verdict"), { className: `grade ${verdict}`, textContent: verdict });
  const option = (/** @type {Choice} */ choice) => new Option(`${SIGNS[choice.verdict]} ${choice.title}`, String(choice.index));
  byId("saved-scenario").replaceChildren(...scenarios.map(option));
  return first;
}

/** @param {boolean} isSaved @returns {void} */
export function showControls(isSaved) {
  byId("saved-header").hidden = !isSaved;
  for (const id of ["live-header", "ask-manual-run", "report", "reset", "see"]) byId(id).hidden = isSaved;
  for (const button of byId("servers").querySelectorAll(".server button")) button.hidden = isSaved;
}
