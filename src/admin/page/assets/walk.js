// @ts-check
// A manual run of a suite: how far it has got, and what the tester can do next. The routes and
// the JSON call it a walk.
import { SIGNS, ask, byId, element, messageOf, withCode } from "./shared.js";

/**
 * @typedef {"preparing" | "waiting" | "watching" | "judged" | "finished"} Stage
 * @typedef {{suite: string, scenarios: [string, ?string][], at: number, stage: Stage, remark: ?string}} ManualRun
 */

/** @param {ManualRun} run @returns {string} */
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

/** @param {?ManualRun} run @returns {boolean} */
export const isRunning = (run) => run !== null && run.stage !== "finished";

/** @param {?ManualRun} run @returns {void} */
export function drawManualRun(run) {
  const running = isRunning(run);
  byId("manual-run").hidden = run === null;
  for (const id of ["scenario", "edit", "ask-manual-run", "stream"]) byId(id).disabled = running;
  if (run === null) return;
  const { suite, scenarios, at, stage, remark } = run;
  const cell = (/** @type {[string, ?string]} */ [name, got], /** @type {number} */ index) => {
    const grade = got ?? (index < at || !running ? "skipped" : "");
    const item = Object.assign(element("li", grade, SIGNS[grade] ?? ""), { title: `${name}: ${grade || "not run yet"}` });
    if (running && index === at) item.setAttribute("aria-current", "step");
    return item;
  };
  byId("manual-run-steps").replaceChildren(...scenarios.map(cell));
  byId("manual-run-where").textContent = `${suite} suite, ${running ? `${at + 1} of ${scenarios.length}` : "finished"}`;
  byId("manual-run-prompt").replaceChildren(...withCode([remark, prompt(run)].filter(Boolean).join(" ")));
  for (const button of byId("manual-run").querySelectorAll("button")) {
    button.hidden = !button.dataset.stages.split(" ").includes(stage);
  }
}

/**
 * Asks which suite to run and what is under test, and warns if the run would clear any calls.
 * @param {?string} subject @param {boolean} hasCalls @returns {void}
 */
export function planManualRun(subject, hasCalls) {
  byId("subject").value = subject ?? byId("subject").value;
  byId("manual-run-clears").hidden = !hasCalls;
  byId("manual-run-error").textContent = "";
  byId("begin-manual-run").textContent = hasCalls ? "Clear the calls and start" : "Start";
  byId("manual-run-plan").showModal();
}

/**
 * Starts the manual run that the dialog describes, or shows why it cannot.
 * @returns {Promise<void>}
 */
export async function beginManualRun() {
  const plan = { suite: byId("suite").value, subject: byId("subject").value.trim() || null };
  try {
    await ask("/page/walk", "POST", JSON.stringify(plan));
    byId("manual-run-plan").close();
  } catch (error) {
    byId("manual-run-error").replaceChildren(...withCode(messageOf(error)));
  }
}
