// @ts-check
// The operator's panel: what each source holds of one caller. It asks only when told to, since a
// query is recorded, and may be passed on to a GMLC.
import { ask, byId, element } from "./shared.js";

/**
 * @typedef {{source: string, title: string, best: boolean, size: string, age: ?string,
 *   comparison: ?string, drawing: ?string}} Card
 */

/** How many queries have been made, so that a slow answer cannot replace a later one. */
let queries = 0;

/** @param {Card} card @returns {HTMLElement} */
function drawCard({ source, title, best, size, age, comparison, drawing }) {
  const picture = Object.assign(element("div", "picture"), { innerHTML: drawing ?? "" });
  const words = [element("p", "size", size), element("p", "aside", [age, comparison].filter(Boolean).join(" "))];
  const badge = element("p", "badge", best ? "✔ The operator would use this" : "");
  const card = element("section", best ? "card best" : "card", element("h3", "", title), badge, picture, ...words);
  card.dataset.source = source;
  return card;
}

/** @returns {Promise<void>} */
export async function query() {
  const [mine, msid] = [++queries, byId("caller").value.trim()];
  byId("panel-state").textContent = msid ? "Asking…" : "Give the caller's number.";
  byId("cards").replaceChildren();
  if (!msid) return;
  const path = `/page/operator/${encodeURIComponent(msid)}?dialled=${encodeURIComponent(byId("called").value.trim())}`;
  try {
    /** @type {Card[]} */
    const cards = await (await ask(path)).json();
    if (mine !== queries) return;
    byId("cards").replaceChildren(...cards.map(drawCard));
    const found = cards.some(({ best }) => best);
    byId("panel-state").textContent = found ? "Each drawing is to the scale of its own bar." : "The operator has no location at all.";
  } catch (error) {
    if (mine === queries) byId("panel-state").textContent = error instanceof Error ? error.message : String(error);
  }
}

/** @param {?string | undefined} msid @returns {Promise<void>} */
export function openPanel(msid) {
  byId("caller").value = msid ?? byId("caller").value;
  byId("panel").showModal();
  return query();
}
