// @ts-check
// The picture of an outage, with its totals and the scenario's findings.
import { byId, drawGrade, element, findingList, paragraph, prose, update } from "./shared.js";

/**
 * @typedef {{label: string, counts: number[], slowest: string, has_failed: boolean}} Row
 * @typedef {{title: string, svg: string, table: {headings: string[], rows: Row[]}, sentences: string[], recovery: ?string, grouped: boolean,
 *   substituted: boolean, first_failure: ?{id: number, number: number}, verdict: ?string, findings: import("./shared.js").Finding[]}} Outage
 */

/** @param {Outage} outage @returns {void} */
function drawOutage({ title, svg, table, sentences, verdict, findings, first_failure, substituted }) {
  byId("outage-title").textContent = title;
  byId("picture").innerHTML = svg;
  const cell = (/** @type {string | number} */ text) => element("td", text === 0 ? "zero" : "", String(text));
  const row = (/** @type {Row} */ { label, counts, slowest, has_failed }) => element("tr", has_failed ? "fail" : "", cell(label), ...counts.map(cell), cell(slowest));
  const headings = element("tr", "", ...table.headings.map((heading) => element("th", "", element("span", "", heading))));
  byId("totals").replaceChildren(headings, ...table.rows.map(row));
  byId("sentences").replaceChildren(...sentences.map((sentence) => paragraph("", sentence)));
  byId("outage-verdict").className = verdict ? `grade ${verdict}` : "waiting";
  drawGrade(byId("outage-verdict"), verdict ?? "… in progress", findings, substituted);
  update("outage findings", findings, () => byId("outage-findings").replaceChildren(...findingList(findings)));
  byId("first-failure").textContent = first_failure ? `Show the first failure: call ${first_failure.number}` : "";
}

/**
 * Shows the picture, if there is one, over its totals or over one call's diagram.
 * @param {?Outage} outage
 * @param {{hasTotals: boolean, showsTotals: boolean, call: number | undefined}} state `call` is the one to outline.
 * @returns {void}
 */
export function showOutage(outage, { hasTotals, showsTotals, call }) {
  if (outage) update("outage", outage, drawOutage);
  byId("outage").hidden = !outage;
  byId("outage-summary").hidden = !showsTotals;
  for (const id of ["stage", "judgement"]) byId(id).hidden = showsTotals;
  byId("back").hidden = !hasTotals || showsTotals;
  byId("first-failure").hidden = !showsTotals || !outage?.first_failure;
  byId("recovery").hidden = hasTotals;
  byId("recovery").textContent = prose(outage?.recovery ?? "");
  byId("picture").querySelector(".chosen")?.classList.remove("chosen");
  byId("picture").querySelector(`[data-call="${call}"]`)?.classList.add("chosen");
}
