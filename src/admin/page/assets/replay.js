// @ts-check
// Shows a call one arrow at a time, since a refusal and its retry are over in a millisecond.
import { byId } from "./shared.js";

/**
 * How many arrows are shown. Null shows them all.
 * @type {number | null}
 */
let shown = null;

/** @returns {Element[]} */
const beats = () => [...document.querySelectorAll("#diagram .beat")];

/** @returns {void} */
export function draw() {
  const all = beats();
  for (const part of document.querySelectorAll("#diagram [data-beat]")) {
    part.classList.toggle("later", shown !== null && Number(part.getAttribute("data-beat")) >= shown);
  }
  document.body.classList.toggle("replaying", shown !== null && shown < all.length);
  const words = shown ? all[shown - 1]?.querySelector("title")?.textContent : "Before the first step";
  for (const id of ["step-back", "step-on"]) byId(id).disabled = all.length === 0;
  byId("caption").textContent = shown === null ? "" : `${shown} of ${all.length} · ${words}`;
}

/**
 * Forward from the whole call starts at its first arrow; back starts from its last.
 * @param {1 | -1} by @returns {void}
 */
export function step(by) {
  const total = beats().length;
  if (total > 0) shown = Math.max(0, Math.min(total, (shown ?? (by > 0 ? 0 : total)) + by));
  draw();
}

/** @returns {void} */
export function stop() {
  shown = null;
  draw();
}
