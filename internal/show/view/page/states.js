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
  return forest.picture?.states[track] ?? null;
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
  const { picture } = forest;
  if (!picture) return [];
  const bars = statesOf(forest, forest.trackIndex(span));
  if (!bars) return forest.has(span, Flag.track) ? [["Waits", picture.whyNoWaits]] : [];
  const isBeyond = forest.start[span] < picture.from || forest.end(span) > picture.to;
  if (forest.data.served && isBeyond) return [["Waits", "zoom out to see all of it"]];
  const { blocked, preempted, unknown, exact } = sumStates(bars, forest.start[span], forest.end(span));
  if (unknown) return [["Waits", picture.whyNoWaits]];
  /** @type {(time: number) => string} */
  const format = (time) => (time ? (exact ? "" : "≈ ") + formatTime(Math.round(time)) : "");
  return [
    ["Blocked", format(blocked)],
    ["Preempted", format(preempted)],
  ];
}
