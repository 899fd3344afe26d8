// @ts-check
// Places calls from the built-in sender: one, or a steady stream. The page keeps the stream's time,
// so closing the page ends it.
import { Refusal, ask, byId } from "./shared.js";

const INTERVAL_MS = 500;
const MAX_CALLS = 240;
/** The answer while too many calls are in progress. A later call may be accepted. */
const TOO_MANY_CALLS = 429;

/** @type {?{placed: number}} */
let running = null;

/** @returns {Promise<Response>} */
export const placeCall = () => ask("/page/call", "POST", JSON.stringify({ bug: byId("bug").value || null }));

/** @returns {boolean} */
export const isStreaming = () => running !== null;

/** @param {number} ms @returns {Promise<void>} */
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @returns {void} */
function drawButton() {
  byId("stream").textContent = running ? `Stop (${MAX_CALLS - running.placed} left)` : "Keep calling";
  byId("stream").classList.toggle("running", running !== null);
}

/** @returns {void} */
export function stopStream() {
  running = null;
  drawButton();
}

/**
 * Places calls until it is stopped, reaches its limit or loses the simulator. It leaves the pause
 * that a group asks for before its first call.
 * @param {() => ?import("./scenario.js").Group | undefined} groupInForce
 * @param {(error: unknown) => void} complain @returns {Promise<void>}
 */
export async function startStream(groupInForce, complain) {
  const stream = { placed: 0 };
  let lastGroup = groupInForce()?.index;
  running = stream;
  while (running === stream && stream.placed < MAX_CALLS) {
    const nextIsDue = pause(INTERVAL_MS);
    stream.placed += 1;
    drawButton();
    try {
      await placeCall();
    } catch (error) {
      complain(error);
      if (!(error instanceof Refusal && error.status === TOO_MANY_CALLS)) break;
    }
    await nextIsDue;
    const group = groupInForce();
    if (group?.after_ms && group.index !== lastGroup) await pause(group.after_ms);
    lastGroup = group?.index;
  }
  if (running === stream) stopStream();
}
