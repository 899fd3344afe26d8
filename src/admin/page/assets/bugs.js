// @ts-check
// The choice of bug for the reference sender, and the offer of a scenario that shows it.
import { byId, withCode } from "./shared.js";

/** @typedef {{name: string, label: string, scenario: string, needs_other_calls: boolean, needs_run: boolean}} Bug */

/** @type {Record<string, Bug[]>} */
let bugsByService = {};
/** @type {Bug[]} */
let listed = [];
/**
 * The bug that has just been chosen. Its offer stands until a call is placed.
 * @type {Bug | undefined}
 */
let offered;

/** @param {Record<string, Bug[]>} bugs @returns {void} */
export function setBugs(bugs) {
  bugsByService = bugs;
}

/** @param {string} service @returns {void} */
export function drawBugs(service) {
  listed = bugsByService[service];
  byId("sender").textContent = service === "aml" ? "SMSC" : "GMLC";
  const options = listed.map(({ name, label }) => new Option(`${name} · ${label.replaceAll("`", "")}`, name));
  byId("bug").replaceChildren(new Option("Correct", ""), ...options);
  withdrawOffer();
}

/** @param {Bug} bug @param {boolean} isLoaded Whether its scenario is loaded. @returns {string} */
function offerText({ name, scenario, needs_other_calls, needs_run }, isLoaded) {
  if (needs_run) return `The page cannot give the finding for \`${name}\`. To see that, run \`eclips-sim demo --bug ${name}\`.`;
  if (isLoaded) return needs_other_calls ? `It takes several calls to show \`${name}\`, so press Keep calling.` : "";
  const title = [...byId("scenario").options].find((option) => option.value === scenario)?.text;
  return `A scenario that shows \`${name}\`: “${title ?? scenario}”.`;
}

/** @returns {void} */
export function drawOffer() {
  const isLoaded = byId("scenario").value === offered?.scenario;
  const text = offered && !byId("scenario").disabled ? offerText(offered, isLoaded) : "";
  byId("offer").hidden = !text;
  byId("offer-text").replaceChildren(...withCode(text));
  byId("offer-load").hidden = isLoaded || offered?.needs_run;
}

/** @returns {void} */
export function makeOffer() {
  offered = listed.find(({ name }) => name === byId("bug").value);
  drawOffer();
}

/** @returns {void} */
export function withdrawOffer() {
  offered = undefined;
  drawOffer();
}

/** @returns {string | undefined} */
export const offeredScenario = () => offered?.scenario;
