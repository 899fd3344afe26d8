// @ts-check
// A manual run of a suite: how far it has got, and what the tester can do next.
import { SIGNS, ask, byId, element, messageOf, withCode } from "./shared.js";

/**
 * @typedef {"preparing" | "waiting" | "watching" | "judged" | "finished"} Stage
 * @typedef {{suite: string, scenarios: [string, ?string][], at: number, stage: Stage, remark: ?string}} Walk
 */

/** @param {Walk} walk @returns {string} */
function prompt({ scenarios, at, stage }) {
  const count = (/** @type {string} */ grade) => scenarios.filter(([, got]) => got === grade).length;
  const unplayed = scenarios.filter(([, got]) => !got).length;
  return {
    preparing: "Getting ready. Do not call yet.",
    waiting: "Place a test call now, through your test network.",
    watching: "A call has arrived. Waiting for it to end.",
    judged: `This scenario: ${scenarios[at][1]}.`,
    finished: `${count("pass")} passed, ${count("fail")} failed, ${count("inconclusive")} inconclusive, ${unplayed} not run.`,
  }[stage];
}

/** @param {?Walk} walk @returns {boolean} */
export const isWalking = (walk) => walk !== null && walk.stage !== "finished";

/** @param {?Walk} walk @returns {void} */
export function drawWalk(walk) {
  const walking = isWalking(walk);
  byId("walk").hidden = walk === null;
  for (const id of ["scenario", "edit", "ask-walk", "stream"]) byId(id).disabled = walking;
  if (walk === null) return;
  const { suite, scenarios, at, stage, remark } = walk;
  const cell = (/** @type {[string, ?string]} */ [name, got], /** @type {number} */ index) => {
    const grade = got ?? (index < at || !walking ? "skipped" : "");
    const item = Object.assign(element("li", grade, SIGNS[grade] ?? ""), { title: `${name}: ${grade || "not run yet"}` });
    if (walking && index === at) item.setAttribute("aria-current", "step");
    return item;
  };
  byId("walk-steps").replaceChildren(...scenarios.map(cell));
  byId("walk-where").textContent = `${suite} suite, ${walking ? `${at + 1} of ${scenarios.length}` : "finished"}`;
  byId("walk-prompt").replaceChildren(...withCode([remark, prompt(walk)].filter(Boolean).join(" ")));
  for (const button of byId("walk").querySelectorAll("button")) {
    button.hidden = !button.dataset.stages.split(" ").includes(stage);
  }
}

/**
 * Asks which suite to run and what is under test, and warns if the run would clear any calls.
 * @param {?string} subject @param {boolean} hasCalls @returns {void}
 */
export function planWalk(subject, hasCalls) {
  byId("subject").value = subject ?? byId("subject").value;
  byId("walk-clears").hidden = !hasCalls;
  byId("walk-error").textContent = "";
  byId("begin-walk").textContent = hasCalls ? "Clear the calls and start" : "Start";
  byId("walk-plan").showModal();
}

/**
 * Starts the manual run that the dialog describes, or shows why it cannot.
 * @returns {Promise<void>}
 */
export async function beginWalk() {
  const plan = { suite: byId("suite").value, subject: byId("subject").value.trim() || null };
  try {
    await ask("/page/walk", "POST", JSON.stringify(plan));
    byId("walk-plan").close();
  } catch (error) {
    byId("walk-error").replaceChildren(...withCode(messageOf(error)));
  }
}
