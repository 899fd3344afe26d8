// @ts-check
// The list of calls, and the verdict on one of them.
import { SIGNS, byId, drawGrade, element, findingList, paragraph, prose } from "./shared.js";

/**
 * @typedef {import("./shared.js").Finding} Finding
 * @typedef {{id: number, verdict: string, finished: boolean}} Graded
 * @typedef {Graded & {number: number, label: string, bug: ?string, substituted: boolean, lost: boolean}} Listed
 * @typedef {Graded & {msid: ?string, findings: Finding[], attempts: {scripted?: string}[]}} Call
 * @typedef {{index: number, verdict: string, findings: Finding[]}} SavedScenario
 * @typedef {{call: ?Call, saved: ?SavedScenario, heading: ?string, delivery: ?string, departures: string[],
 *   operator: ?string, clauses: ?string}} Judgement
 */

/** @param {Graded} call @returns {string} */
const gradeOf = (call) => (call.finished || call.verdict === "fail" ? call.verdict : "waiting");

/** @param {Listed[]} calls @param {number | undefined} current @returns {void} */
export function drawList(calls, current) {
  const item = (/** @type {Listed} */ call) => {
    const sign = element("b", gradeOf(call), SIGNS[gradeOf(call)]);
    const words = element("span", "", call.label);
    if (call.bug) words.append(element("i", "bug", call.bug));
    if (call.lost && call.verdict !== "fail") words.append(element("i", "fail", "lost"));
    if (call.substituted) words.append(element("i", "warn", "substituted"));
    const button = element("button", "", sign, element("b", "", String(call.number)), words);
    button.title = `${call.label}${call.bug ? `, with the bug ${call.bug}` : ""}: ${gradeOf(call)}`;
    button.dataset.call = String(call.id);
    if (call.id === current) button.setAttribute("aria-current", "true");
    return element("li", "", button);
  };
  byId("calls").replaceChildren(...calls.map(item));
}

/**
 * Scrolls the list, and not the page, to the call that is shown.
 * @returns {void}
 */
export function revealCurrent() {
  const list = byId("calls").parentElement;
  const current = list.querySelector("[aria-current]")?.getBoundingClientRect();
  const { top, bottom, height } = list.getBoundingClientRect();
  if (current && (current.top < top || current.bottom > bottom)) list.scrollTop += current.top - top - height / 2;
}

/**
 * Without a call, a saved scenario's own verdict is shown.
 * @param {Judgement} judgement @returns {void}
 */
export function drawVerdict({ call, saved, heading, delivery, departures, operator, clauses }) {
  const grade = call ? gradeOf(call) : (saved?.verdict ?? "waiting");
  const isDecided = grade !== "waiting";
  const isSubstituted = call?.attempts.some(({ scripted }) => scripted) ?? false;
  const findings = isDecided ? [...(call?.findings ?? []), ...(saved?.findings ?? [])] : [];
  findings.sort((a, b) => Number(b.level === "fail") - Number(a.level === "fail"));
  byId("heading").textContent = heading ?? (saved ? "The scenario as a whole" : "Verdict");
  byId("verdict").className = isDecided ? `grade ${grade}` : grade;
  if (isDecided) drawGrade(byId("verdict"), grade, findings, isSubstituted);
  else byId("verdict").textContent = call ? "… in progress" : "… no call yet";
  const met = grade === "pass" && clauses && findings.length === 0 && !isSubstituted ? [element("p", "", element("b", "pass", `Meets ${clauses}`))] : [];
  const notes = departures.map((words) => paragraph(isSubstituted ? "warn" : "note", `Note: ${words}`));
  byId("findings").replaceChildren(...met, ...findingList(findings), ...notes);
  byId("operator").textContent = call && isDecided ? prose(`Outcome: ${delivery}. ${operator}`) : "";
}
