// The sums behind the table, the bottom-up tree and the flame graph: of the whole trace, or of a range of it.

class RangeSums {
  /** @param {Viewer} viewer */
  constructor(viewer) {
    const { calls, threads, functions, edges, flame, threadFlames, limits, pending } = viewer.data;
    this.viewer = viewer;
    /** @type {Sums & {pending?: boolean}} */
    this.whole = { calls, threads, functions, edges, flame, threadFlames, limits, pending };
    /** @type {number[] | null} */
    this.range = null;
    this.request = new AbortController();
  }

  async start() {
    const { server } = this.viewer;
    this.show(this.whole);
    /** @type {Sums | undefined} */
    const sums = await server?.ask("sums", {}, undefined, (share) => this.range || this.showProgress("all calls", share));
    if (!sums) return;
    this.whole = sums;
    this.viewer.showSummary(); // the index also counts calls that damage has made unreadable
    chooseColours(sums.functions);
    if (this.range) this.viewer.showSums();
    else this.show(sums);
  }

  /**
   * @param {string} what
   * @param {number} share
   */
  showProgress(what, share) {
    byId("progress").textContent = `Summing ${what}: ${formatProgress(share)}`;
  }

  /** @param {Sums} sums */
  show(sums) {
    const { viewer, range } = this;
    const { data } = viewer;
    Object.assign(data, { pending: false }, sums, { ranged: range !== null });
    byId("progress").textContent = "";
    byId("range").hidden = !range;
    if (range) {
      const [from, to] = range;
      const words = data.timed ? `${formatTime(to - from)} from ${formatInstant(from, (to - from) / 10)}` : `calls ${formatCount(from + 1)} to ${formatCount(to)}`;
      byId("range").textContent = `Sums of ${words}  ✕`;
    }
    viewer.showSums();
  }

  /** Sums the time of the selected call, or else what is in sight. */
  chooseSelection() {
    const { chosen, timeline } = this.viewer;
    this.choose(chosen?.length ? [chosen.start, chosen.start + chosen.length] : [timeline.from, timeline.to]);
  }

  /** @param {number[] | null} wanted null for the whole trace */
  async choose(wanted) {
    const { viewer } = this;
    const { timeline, server } = viewer;
    const [from, to] = (wanted ?? [0, 0]).map((time) => Math.round(Math.max(timeline.first, Math.min(time, timeline.last))));
    const hadRange = this.range !== null;
    this.range = timeline.range = from < to && timeline.forest.size ? [from, to] : null;
    this.request.abort();
    timeline.redraw();
    viewer.address.save();
    if (!this.range) return void (hadRange && this.show(this.whole));
    viewer.showsOverview = true;
    if (!server) return this.show(sumRange(timeline.forest, from, to));
    const { signal } = (this.request = new AbortController());
    this.showProgress("the range", 0);
    const sums = await server.ask("sums", { from, to }, signal, (share) => this.showProgress("the range", share));
    if (sums && !signal.aborted) this.show(sums);
  }
}

/** Sums calls by path, as flame.go does. */
class PathSum {
  /**
   * @param {number} index of a function, or -1
   * @param {string} text
   */
  constructor(index, text) {
    this.function = index;
    this.text = text;
    this.self = this.repeats = this.length = this.calls = 0;
    /** @type {Map<number, PathSum>} */
    this.children = new Map();
  }

  /**
   * @param {number} key
   * @param {number} index of a function, or -1
   * @param {string} text
   */
  child(key, index, text) {
    const child = this.children.get(key) ?? new PathSum(index, text);
    this.children.set(key, child);
    return child;
  }

  addUp() {
    this.length = this.self;
    this.calls = this.repeats;
    for (const child of this.children.values()) {
      child.addUp();
      this.length += child.length;
      this.calls += child.calls;
    }
  }

  /** @returns {Columns} with a track for each child */
  toColumns() {
    /** @type {Columns} */
    const columns = {
      function: [], depth: [], start: [], length: [], self: [], calls: [], repeats: [], number: [], flags: [], text: {}, result: {}, stack: {}, place: {},
    };
    let previous = 0;
    /** @type {(path: PathSum, start: number, depth: number) => void} */
    const place = (path, start, depth) => {
      const span = columns.depth.push(depth) - 1;
      for (const field of /** @type {const} */ (["function", "length", "self", "calls", "repeats"])) columns[field].push(path[field]);
      columns.start.push(start - previous);
      columns.number.push(0);
      columns.flags.push(depth ? 0 : Flag.track);
      if (path.text) columns.text[span] = path.text;
      if (!depth) columns.stack[span] = span;
      previous = start;
      for (const child of [...path.children.values()].sort((a, b) => b.length - a.length)) {
        place(child, start, depth + 1);
        start += child.length;
      }
    };
    this.addUp();
    for (const track of this.children.values()) if (track.length) place(track, 0, 0);
    return columns;
  }
}

/**
 * Sums a range of a single page. Calls that cross its edges count with the part inside.
 * @param {Forest} forest
 * @param {number} from
 * @param {number} to
 * @returns {Sums}
 */
function sumRange(forest, from, to) {
  const { columns, data } = forest;
  const functions = data.functions.map((row) => ({ ...row, calls: 0, total: 0, self: 0, min: -1, max: -1, partial: false }));
  const [together, apart] = [new PathSum(-1, ""), new PathSum(-1, "")];
  const open = new Int32Array(functions.length);
  /** @type {Map<string, number[]>} */
  const edges = new Map();
  let [calls, mergedCalls] = [0, 0];

  /** @type {(span: number, callers: PathSum[]) => number} returns the span's time in the range */
  const visit = (span, callers) => {
    const [start, end] = [forest.start[span], forest.end(span)];
    if (start >= to || (end <= from && start < from) || forest.has(span, Flag.message)) return 0;
    const inside = Math.min(end, to) - Math.max(start, from);
    const isMerged = forest.has(span, Flag.merged);
    const index = isMerged ? -1 : forest.functionOf(span);
    const begun = start < from ? 0 : columns[isMerged ? "calls" : "repeats"][span];
    const paths = callers.map((caller) => caller.child(index, index, isMerged ? "(merged calls)" : ""));
    calls += begun;
    let self = inside;
    if (isMerged) {
      mergedCalls += columns.calls[span];
    } else {
      open[index]++;
      for (const child of forest.children(span)) self -= visit(child, paths);
      const isWhole = start >= from && end <= to && !forest.has(span, Flag.begunEarlier | Flag.unfinished);
      addCall(functions[index], { begun, self, total: --open[index] ? 0 : inside, length: isWhole ? inside : -1 });
      const caller = callers[0].function;
      if (caller >= 0) edges.set(`${caller} ${index}`, [caller, index, begun + (edges.get(`${caller} ${index}`)?.[2] ?? 0)]);
    }
    for (const path of paths) {
      path.self += data.timed ? self : begun;
      path.repeats += begun;
    }
    return inside;
  };

  for (const { root } of forest.tracks) {
    const roots = [together.child(0, -1, "All threads"), apart.child(root, -1, forest.name(root))];
    for (const span of forest.children(root)) visit(span, roots);
  }
  const limits = [];
  if (mergedCalls) {
    for (const row of functions) row.partial ||= row.calls > 0;
    limits.push(`This range touches ${plural(mergedCalls, "merged call")}, which count as “(merged calls)” and for no function. ` +
      "So its figures are not exact; those of cwrap view --serve are.");
  }
  const [flame, threadFlames] = [together.toColumns(), apart.toColumns()];
  return { calls, threads: data.threads, functions, edges: [...edges.values()].sort((a, b) => b[2] - a[2]), flame, threadFlames, limits };
}

/**
 * @param {FunctionRow} row
 * @param {{begun: number, self: number, total: number, length: number}} call whose length is -1 unless all of it is in the range
 */
function addCall(row, { begun, self, total, length }) {
  row.calls += begun;
  row.self += self;
  row.total += total;
  row.partial ||= length < 0;
  if (length < 0) return;
  row.min = row.min < 0 ? length : Math.min(row.min, length);
  row.max = Math.max(row.max, length);
}
