// @ts-check
// Talking to the simulator, and making elements. Text from a sender or a scenario is only ever set
// as text; the one source of markup is the SVG that the simulator draws.

/** @param {string} id @returns {any} */
export const byId = (id) => document.getElementById(id);

/** @param {string} tag @param {string} className @param {...(string | Node)} children @returns {HTMLElement} */
export function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/**
 * Keeps each number on one line with its unit.
 * @param {string} text @returns {string}
 */
export const prose = (text) => text.replace(/(\d) (ms|s|m)\b/g, "$1\u00a0$2");

/**
 * The simulator's messages mark names with backticks, which are shown here as code.
 * @param {string} text @returns {(string | Node)[]}
 */
export const withCode = (text) => text.split(/`([^`\n]+)`/).map((part, index) => (index % 2 ? element("code", "", part) : part));

/** @param {string} className @param {string} text @returns {HTMLElement} */
export const paragraph = (className, text) => element("p", className, ...withCode(prose(text)));

/** @type {Record<string, string>} */
export const SIGNS = { pass: "✔", fail: "✘", inconclusive: "?", waiting: "…", skipped: "–" };

/** @type {Record<string, string>} */
const LEVELS = { fail: "Failure", warn: "Warning", inconclusive: "Undecided" };

/** @typedef {{rule: string, level: string, clause: string, message: string, count?: number}} Finding */

/**
 * The first finding is open. The others show their headings, so that a long one cannot hide them.
 * @param {Finding[]} findings @returns {HTMLElement[]}
 */
export function findingList(findings) {
  return findings.map(({ rule, level, clause, message, count }, index) => {
    const name = clause ? `${rule} (${clause})` : rule;
    const calls = count === undefined ? "" : `, ${count} ${count === 1 ? "call" : "calls"}`;
    const heading = element("summary", level, `${LEVELS[level]}: ${name}${calls}`);
    return Object.assign(element("details", "finding", heading, paragraph("", message)), { open: index === 0 });
  });
}

/**
 * What a pass must not be read without.
 * @param {Finding[]} findings @param {boolean} isSubstituted @returns {string}
 */
function reservations(findings, isSubstituted) {
  const count = findings.filter(({ level }) => level === "warn").length;
  const parts = isSubstituted ? ["a substituted fault"] : [];
  if (count > 0) parts.push(count === 1 ? "a warning" : `${count} warnings`);
  return parts.length > 0 ? ` with ${parts.join(" and ")}` : "";
}

/**
 * @param {HTMLElement} into @param {string} grade @param {Finding[]} findings @param {boolean} isSubstituted
 * @returns {void}
 */
export function drawGrade(into, grade, findings, isSubstituted) {
  into.replaceChildren(grade, element("small", "warn", grade === "pass" ? reservations(findings, isSubstituted) : ""));
}

/** @type {Map<string, string>} */
const drawn = new Map();

/**
 * Redraws a part only if its data changed, so that focus and hover survive.
 * @template T @param {string} part @param {T} data @param {(data: T) => void} draw @returns {void}
 */
export function update(part, data, draw) {
  const text = JSON.stringify(data);
  if (drawn.get(part) !== text) draw(data);
  drawn.set(part, text);
}

/** @param {unknown} error @returns {string} */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/**
 * The token comes in the address's fragment, which is never sent, and leaves it at once.
 * @returns {void}
 */
function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1)).get("token");
  if (given) {
    sessionStorage.setItem("token", given);
    history.replaceState(null, "", location.pathname);
  }
}
takeToken();
addEventListener("hashchange", takeToken);
byId("login").addEventListener("close", () => sessionStorage.setItem("token", byId("token").value.trim()));

/** An answer other than success. A bad scenario's has the line at fault. */
export class Refusal extends Error {
  /** @param {number} status @param {{error: string, line?: number}} problem */
  constructor(status, problem) {
    super(problem.error);
    this.status = status;
    this.line = problem.line;
  }
}

/** @param {string} path @param {string} [method] @param {BodyInit} [body] @returns {Promise<Response>} */
export async function ask(path, method = "GET", body = undefined) {
  const headers = { Authorization: `Bearer ${encodeURI(sessionStorage.getItem("token") ?? "")}` };
  const signal = /** @type {typeof AbortSignal & {timeout(ms: number): AbortSignal}} */ (AbortSignal).timeout(30_000);
  const response = await fetch(path, { method, body, headers, signal });
  if (response.ok) return response;
  if (response.status === 401 && !byId("login").open) byId("login").showModal();
  const problem = await response.json().catch(() => ({ error: `${response.status} ${response.statusText}` }));
  throw new Refusal(response.status, problem);
}
