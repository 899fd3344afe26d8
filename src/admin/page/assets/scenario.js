// @ts-check
// The choice of scenario, and the card for each server.
import { drawBugs, drawOffer, setBugs } from "./bugs.js";
import { ask, byId, element, prose, update, withCode } from "./shared.js";

/**
 * @typedef {{server: string, doing: string, down: boolean, bound?: boolean}} ServerState
 * @typedef {{index: number, groups: number, calls?: number, after_ms?: number}} Group A saved group has only its place.
 * @typedef {{servers: ServerState[], group?: ?Group}} Servers
 * @typedef {Servers & {name: string, title: ?string, service: string, source: string}} Scenario
 */

/** @returns {Promise<void>} */
export async function loadChoices() {
  const choices = await (await ask("/page/choices")).json();
  setBugs(choices.bugs);
  byId("scenario").append(Object.assign(new Option(), { disabled: true }));
  for (const topic of choices.topics) {
    const group = Object.assign(element("optgroup", ""), { label: topic.label });
    for (const { name, label, source } of topic.scenarios) {
      group.appendChild(new Option(label, name)).dataset.source = source;
    }
    byId("scenario").append(group);
  }
  if (choices.aml) byId("suite").append(new Option("aml"));
}

/** @param {Scenario} scenario @returns {void} */
export function drawScenario({ name, title, service, source }) {
  update("bugs", service, drawBugs);
  const builtin = [...byId("scenario").options].find((option) => option.value === name && option.dataset.source === source);
  const own = byId("scenario").options[0];
  Object.assign(own, { hidden: Boolean(builtin), textContent: `${title ?? name} (your own)` });
  (builtin ?? own).selected = true;
  drawOffer();
}

/** @param {Group} group @returns {string} */
function describeGroup({ index, groups, calls }) {
  const place = `Group ${index + 1} of ${groups}`;
  if (calls === undefined) return place;
  return index + 1 === groups ? `${place}: all remaining calls` : `${place}: ${calls} ${calls === 1 ? "call" : "calls"}`;
}

/** @param {?Servers} state @returns {void} */
export function drawServers(state) {
  Object.assign(byId("group"), { hidden: !state?.group, textContent: state?.group ? describeGroup(state.group) : "" });
  for (const id of ["primary", "secondary"]) byId(id).hidden = !state;
  for (const { server, doing, down, bound } of state?.servers ?? []) {
    byId(server).classList.toggle("down", down);
    byId(server).querySelector("p").textContent = prose(doing) + (bound ? " · link bound" : "");
    byId(server).querySelector("button").textContent = down ? "Bring it back" : "Take it down";
  }
}

/** @param {?Record<string, string>} addresses @returns {void} */
export function drawAddresses(addresses) {
  for (const server of ["primary", "secondary"]) byId(server).querySelector("small").textContent = addresses?.[server] ?? "";
}

/** @param {?string} reason @returns {void} */
export function drawSubstitution(reason) {
  byId("substituting").hidden = !reason;
  byId("substitution-reason").replaceChildren(...withCode(reason ?? ""));
}
