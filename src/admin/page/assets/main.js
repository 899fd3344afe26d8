// @ts-check
// The live page. It asks for its whole view several times a second, so it needs no reconnecting,
// and costs the same after 10,000 calls as after one.
import { makeOffer, offeredScenario, withdrawOffer } from "./bugs.js";
import { drawList, drawVerdict, revealCurrent } from "./call.js";
import { loadEdited, edit, showAttempt } from "./dialogs.js";
import { openJournal, showControls } from "./journal.js";
import { openPanel, query } from "./operator.js";
import { showOutage } from "./outage.js";
import * as replay from "./replay.js";
import { drawAddresses, drawScenario, drawServers, drawSubstitution, loadChoices } from "./scenario.js";
import { Refusal, ask, byId, element, messageOf, prose, update, withCode } from "./shared.js";
import { isStreaming, placeCall, startStream, stopStream } from "./stream.js";
import { beginManualRun, drawManualRun, isRunning, planManualRun } from "./walk.js";

/**
 * @typedef {import("./call.js").Judgement & {calls: import("./call.js").Listed[], cut: boolean, title: string,
 *   diagram: string, expects: string, scenario: import("./scenario.js").Scenario, subject: ?string,
 *   addresses: ?Record<string, string>, substitution: ?string, forgotten: boolean, walk: ?import("./walk.js").ManualRun}} View
 */

const REFRESH_MS = 120;
/** The picture costs more with more open calls, so the page rests this many times as long as it took. */
const PICTURE_REST = 4;
const LONGEST_REST_MS = 2000;
/** The screens that `phone.css` is for. */
const NARROW = matchMedia("(max-width: 860px)");

/** @type {?View} */
let view = null;
/** @type {?import("./outage.js").Outage} */
let outage = null;
/**
 * The call being looked at. Null follows the latest, or leaves the choice to a saved scenario.
 * @type {?number}
 */
let chosen = null;
/**
 * The saved journal being looked at: how many have been opened, and the index of one of its scenarios.
 * @type {?{serial: number, scenario: number}}
 */
let saved = null;
let journalsOpened = 0;
/** Whether the page's latest calls were a stream, which is too fast to follow one diagram at a time. */
let hasStreamed = false;
let complaint = { text: "", until: 0 };

/** @returns {boolean} */
const hasTotals = () => outage !== null && (outage.grouped || (hasStreamed && !saved));

/**
 * An outage's totals and findings take the place of the latest call until a call is chosen.
 * @returns {boolean}
 */
const showsTotals = () => hasTotals() && chosen === null;

/** @param {View} view @returns {void} */
function draw(view) {
  const { call, calls, scenario } = view;
  showControls(saved !== null);
  if (!saved) update("scenario", scenario, drawScenario);
  if (saved && view.saved && chosen !== null) saved.scenario = view.saved.index;
  if (saved) update("saved scenario", saved, ({ scenario }) => (byId("saved-scenario").value = scenario));
  update("servers", scenario, drawServers);
  update("addresses", view.addresses, drawAddresses);
  update("substitution", view.substitution, drawSubstitution);
  update("manual-run", saved ? null : view.walk, drawManualRun);
  if (isRunning(view.walk) && isStreaming()) stopStream();
  const current = showsTotals() && !saved ? undefined : call?.id;
  update("list", [calls, current], () => drawList(calls, current));
  update("current", [current, saved], revealCurrent);
  update("verdict", [call, view.heading, view.saved], () => drawVerdict(view));
  update("call", [call?.id, saved?.serial], replay.stop);
  update("diagram", view.diagram, (svg) => {
    byId("diagram").innerHTML = svg;
    replay.draw();
  });
  byId("title").textContent = view.title;
  byId("expects").textContent = prose(view.expects);
  byId("empty").hidden = Boolean(call || saved);
  Object.assign(byId("cut"), { hidden: !view.cut, textContent: `Only the ${saved ? "nearest" : "latest"} ${calls.length} calls are listed.` });
  byId("live").hidden = saved === null && chosen === null;
  if (view.forgotten) {
    chosen = null;
    complain("That call is no longer kept in memory, but the journal still has it.");
  }
  showOutage(outage, { hasTotals: hasTotals(), showsTotals: showsTotals(), call: current });
}

/** @param {unknown} error @returns {void} */
function complain(error) {
  complaint = { text: messageOf(error), until: Date.now() + 8000 };
}

/**
 * What the page is looking at, as a query string.
 * @returns {string}
 */
function focus() {
  const parts = [`narrow=${NARROW.matches}`];
  if (saved) parts.push(`saved=true&serial=${saved.serial}`);
  if (chosen !== null) parts.push(`call=${chosen}`);
  else if (saved) parts.push(`scenario=${saved.scenario}`);
  return parts.join("&");
}

/** @type {Map<string, {query: string, answer: any}>} */
const lastAnswers = new Map();

/**
 * Gets a route's JSON. A saved journal does not change, so the same question of it is asked once.
 * @param {string} route @param {string} query @returns {Promise<any>}
 */
async function load(route, query) {
  const last = lastAnswers.get(route);
  if (saved && last?.query === query) return last.answer;
  const answer = await (await ask(`${route}?${query}`)).json();
  lastAnswers.set(route, { query, answer });
  return answer;
}

/** @returns {Promise<void>} */
async function pollOutage() {
  const began = performance.now();
  const asked = focus();
  // `poll` tells the user of any trouble, so the last picture stays until there is a new one.
  const fresh = await load("/page/outage", asked).catch(() => outage);
  if (asked === focus()) outage = fresh;
  const restUntil = performance.now() + Math.min(LONGEST_REST_MS, PICTURE_REST * (performance.now() - began));
  // The rest is cut short if the user turns to another call or journal.
  do {
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  } while (performance.now() < restUntil && asked === focus());
  pollOutage();
}

/** @returns {Promise<void>} */
async function poll() {
  let trouble = "";
  try {
    if (byId("scenario").options.length === 0) await loadChoices();
    const asked = focus();
    const { clientWidth, clientHeight } = byId("diagram");
    const room = NARROW.matches ? "" : `&width=${clientWidth}&height=${clientHeight}`;
    const fresh = await load("/page/view", asked + room);
    if (asked === focus()) draw((view = fresh));
  } catch (error) {
    if (error instanceof Refusal && error.status === 404) goLive();
    trouble = error instanceof Refusal ? error.message : "The simulator is not answering. Trying again…";
  }
  update("banner", trouble || (Date.now() < complaint.until ? complaint.text : ""), (text) => {
    byId("banner").hidden = !text;
    byId("banner").replaceChildren(...withCode(text));
  });
  setTimeout(poll, trouble ? 700 : REFRESH_MS);
}

/** @param {?number} id @returns {void} */
function choose(id) {
  chosen = id;
}

/** @returns {void} */
function goLive() {
  saved = null;
  chosen = null;
  hasStreamed = isStreaming();
}

/**
 * Replays the call that is shown, and stays with it when another comes.
 * @param {1 | -1} by @returns {void}
 */
function step(by) {
  choose(view?.call?.id ?? null);
  replay.step(by);
}

/** @param {string} format @returns {Promise<void>} */
async function save(format) {
  const href = URL.createObjectURL(await (await ask(`/api/v1/verdict?format=${format}`)).blob());
  Object.assign(element("a", ""), { href, download: `eclips-report.${format === "junit" ? "xml" : format}` }).click();
}

/** @param {string} id @param {string} type @param {(event: any) => unknown} action @returns {void} */
function on(id, type, action) {
  byId(id).addEventListener(type, async (/** @type {Event} */ event) => {
    try {
      await action(event);
    } catch (error) {
      complain(error);
    }
  });
}

on("scenario", "change", () => (goLive(), ask("/api/v1/scenario", "PUT", byId("scenario").value)));
on("bug", "change", () => isStreaming() || makeOffer());
on("offer-load", "click", () => (stopStream(), goLive(), ask("/api/v1/scenario", "PUT", offeredScenario())));
on("place", "click", () => (goLive(), withdrawOffer(), placeCall()));
on("stream", "click", () => {
  if (isStreaming()) return stopStream();
  goLive();
  hasStreamed = true;
  withdrawOffer();
  return startStream(() => view?.scenario.group, complain);
});
on("edit", "click", () => view && edit(view.scenario.source));
on("load-edited", "click", () => (goLive(), loadEdited()));
on("substituting", "click", () => byId("substitution").showModal());
on("reset", "click", () => byId("confirm-reset").showModal());
on("clear", "click", () => (stopStream(), goLive(), ask("/api/v1/reset", "POST")));
on("live", "click", () => (saved ? goLive() : choose(null)));
on("see", "click", () => openPanel(view?.call?.msid));
on("query", "click", query);
on("panel", "keydown", (event) => event.key === "Enter" && event.target.matches("input") && query());
on("open", "click", () => byId("journal").click());
on("journal", "change", async () => {
  const [file] = byId("journal").files;
  if (!file) return;
  const scenario = await openJournal(file).finally(() => (byId("journal").value = ""));
  stopStream();
  withdrawOffer();
  saved = { serial: ++journalsOpened, scenario };
  chosen = null;
});
on("saved-scenario", "change", () => {
  if (saved) saved.scenario = Number(byId("saved-scenario").value);
  chosen = null;
});
for (const id of ["report", "report-first", "report-before-reset"]) on(id, "click", () => save("html"));
on("ask-manual-run", "click", () => (stopStream(), view && planManualRun(view.subject, view.calls.length > 0)));
on("begin-manual-run", "click", () => (goLive(), beginManualRun()));
on("subject", "keydown", (event) => event.key === "Enter" && (event.preventDefault(), byId("begin-manual-run").click()));
on("manual-run", "click", (event) => {
  const { answer, report } = event.target.dataset;
  if (answer) return goLive(), ask("/page/walk/answer", "POST", JSON.stringify(answer));
  return report && save(report);
});
on("theme", "click", () => {
  const { style } = document.documentElement;
  const dark = style.colorScheme ? style.colorScheme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  style.colorScheme = dark ? "light" : "dark";
});
on("diagram", "click", (event) => {
  const attempt = event.target.closest("[data-attempt]")?.dataset.attempt;
  return attempt && view?.call && showAttempt(view.call.id, Number(attempt), saved !== null);
});
/** @param {any} event @returns {void} */
function chooseTarget(event) {
  const call = event.target.closest("[data-call]")?.dataset.call;
  if (call) choose(Number(call));
}
// The picture and the list may be redrawn between a press and its release, which would lose a click.
on("picture", "pointerdown", chooseTarget);
on("calls", "mousedown", chooseTarget);
on("calls", "click", chooseTarget);
on("step-back", "click", () => step(-1));
on("step-on", "click", () => step(1));
on("first-failure", "click", () => choose(outage?.first_failure?.id ?? null));
on("back", "click", () => choose(null));
for (const server of ["primary", "secondary"]) {
  const down = () => JSON.stringify({ down: !byId(server).classList.contains("down") });
  on(server, "click", (event) => event.target.matches("button") && ask(`/api/v1/servers/${server}`, "PUT", down()));
}

addEventListener("keydown", (event) => {
  const { call, calls } = view ?? { call: null, calls: [] };
  const inSelect = event.target instanceof HTMLSelectElement;
  const move = (/** @type {number} */ by) => choose(calls[calls.findIndex(({ id }) => id === call?.id) + by]?.id ?? chosen);
  const details = (/** @type {number} */ index) => call && showAttempt(call.id, index, saved !== null).catch(() => {});
  const place = () => saved || event.repeat || byId("place").click();
  /**
   * A presenter's clicker sends Page Up and Page Down, and B or a full stop to blank the screen.
   * @type {Record<string, () => unknown>}
   */
  const keys = {
    c: place,
    b: place,
    ".": place,
    ArrowRight: () => step(1),
    PageDown: () => (call ? step(1) : place()),
    ArrowLeft: () => step(-1),
    PageUp: () => step(-1),
    Escape: () => (choose(null), replay.stop()),
    ...(inSelect ? {} : { ArrowDown: () => move(1), ArrowUp: () => move(-1), 1: () => details(0), 2: () => details(1) }),
  };
  const action = keys[event.key] ?? keys[event.key.toLowerCase()];
  if (!action || event.altKey || event.ctrlKey || event.metaKey || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  action();
});

poll();
pollOutage();
