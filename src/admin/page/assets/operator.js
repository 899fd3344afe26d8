// @ts-check
// The operator's panel: what each source holds of one caller. It asks only when told to, since a
// query is recorded, and may be passed on to a GMLC.
import { ask, byId, element, messageOf, paragraph, withCode } from "./shared.js";

/**
 * @typedef {{source: string, title: string, best: boolean, size: string, age: ?string,
 *   comparison: ?string, drawings: {scale: string, svg: string}[]}} Card
 */

/** How many queries have been made, so that a slow answer cannot replace a later one. */
let queries = 0;

/** @type {Record<string, string>} */
const SCALES = { aml: "AML", push: "Push", pull: "Pull", dialled: "The dialled code" };

/** @param {Card} card @param {string} scale @returns {HTMLElement} */
function drawCard({ source, title, best, size, age, comparison, drawings }, scale) {
  const svg = drawings.find((drawing) => drawing.scale === scale)?.svg;
  const picture = Object.assign(element("div", "picture"), { innerHTML: svg ?? "" });
  const words = [paragraph("size", size), paragraph("aside", [age, comparison].filter(Boolean).join(" "))];
  const badge = element("p", "badge", best ? "✔ The operator would use this" : "");
  const card = element("section", best ? "card best" : "card", element("h3", "", title), badge, picture, ...words);
  card.dataset.source = source;
  return card;
}

/**
 * Draws every source at one scale: the one at which the source named `chosen` fills its card, or
 * else the largest does.
 * @param {Card[]} cards @param {string} [chosen] @returns {void}
 */
function drawCards(cards, chosen) {
  const scales = cards.find(({ drawings }) => drawings.length > 0)?.drawings.map(({ scale }) => scale) ?? [];
  const current = chosen ?? scales[0];
  const button = (/** @type {string} */ scale) => {
    const made = element("button", "", SCALES[scale]);
    made.dataset.scale = scale;
    made.setAttribute("aria-pressed", String(scale === current));
    made.onclick = () => {
      drawCards(cards, scale);
      byId("scales").querySelector("[aria-pressed=true]").focus();
    };
    return made;
  };
  byId("scales").replaceChildren(...(scales.length > 1 ? ["Zoom to", ...scales.map(button)] : []));
  byId("cards").replaceChildren(...cards.map((card) => drawCard(card, current)));
}

/** @returns {Promise<void>} */
export async function query() {
  const [mine, msid] = [++queries, byId("caller").value.trim()];
  byId("panel-state").textContent = msid ? "Asking…" : "Enter the caller's number.";
  drawCards([]);
  if (!msid) return;
  const path = `/page/operator/${encodeURIComponent(msid)}?dialled=${encodeURIComponent(byId("called").value.trim())}`;
  try {
    /** @type {Card[]} */
    const cards = await (await ask(path)).json();
    if (mine !== queries) return;
    drawCards(cards);
    const found = cards.some(({ best }) => best);
    byId("panel-state").textContent = found ? "Every source is drawn to the same scale." : "The emergency operator has no location for this caller.";
  } catch (error) {
    if (mine === queries) byId("panel-state").replaceChildren(...withCode(messageOf(error)));
  }
}

/** @param {?string | undefined} msid @returns {Promise<void>} */
export function openPanel(msid) {
  byId("caller").value = msid ?? byId("caller").value;
  byId("panel").showModal();
  return query();
}
