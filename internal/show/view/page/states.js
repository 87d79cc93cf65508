// When each thread was off its processor.

/**
 * A start, a length, and the times blocked and preempted within it. Both are -1 where the state is unknown.
 * @typedef {number[]} StateBar
 */

/** @type {("blocked" | "preempted" | "unknown")[]} */
const STATES = ["blocked", "preempted", "unknown"];

/**
 * @param {Forest} forest
 * @param {number} track
 * @returns {StateBar[] | null} null for a fiber, a flame graph, or a trace without waits
 */
function statesOf(forest, track) {
  return forest.columns === forest.data.timeline ? (forest.data.states[track] ?? null) : null;
}

/**
 * @param {StateBar[]} bars
 * @param {number} from
 * @param {number} to
 */
function sumStates(bars, from, to) {
  const sum = { blocked: 0, preempted: 0, unknown: 0, exact: true };
  for (let i = firstIndex(bars.length, (i) => bars[i][0] + bars[i][1] > from); i < bars.length && bars[i][0] < to; i++) {
    const [start, length, blocked, preempted] = bars[i];
    const inside = Math.min(to, start + length) - Math.max(from, start);
    if (blocked < 0) {
      sum.unknown += inside;
      continue;
    }
    sum.blocked += (blocked * inside) / length;
    sum.preempted += (preempted * inside) / length;
    if (inside < length && Math.max(blocked, preempted) < length) sum.exact = false;
  }
  return sum;
}

/**
 * @param {Forest} forest
 * @param {number} span
 * @returns {string[][]} labels and values
 */
function waitFacts(forest, span) {
  const { data } = forest;
  const bars = statesOf(forest, forest.trackIndex(span));
  if (!bars) return forest.columns === data.timeline && forest.has(span, Flag.track) ? [["Waits", data.whyNoWaits]] : [];
  const { blocked, preempted, unknown, exact } = sumStates(bars, forest.start[span], forest.end(span));
  if (unknown) return [["Waits", data.whyNoWaits]];
  /** @type {(time: number) => string} */
  const format = (time) => (time ? (exact ? "" : "≈ ") + formatTime(Math.round(time)) : "");
  return [
    ["Blocked", format(blocked)],
    ["Preempted", format(preempted)],
  ];
}
