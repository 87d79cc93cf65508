// The data that page.go writes, and the trees made from it.

/**
 * @typedef {object} FunctionRow
 * @property {string} name
 * @property {string} signature
 * @property {string} file
 * @property {number} calls
 * @property {number} total
 * @property {number} self
 * @property {number} min -1 if no call was seen whole
 * @property {number} max
 * @property {boolean} partial whether the trace lacks the start or end of a call
 */

/**
 * Spans in depth-first order. Without times, a length is a number of calls.
 * @typedef {object} Columns
 * @property {number[]} function -1 for tracks, messages and markers, which have only a text
 * @property {number[]} depth
 * @property {number[]} start each relative to the one before
 * @property {number[]} length
 * @property {number[]} self
 * @property {number[]} calls all that the span stands for or contains
 * @property {number[]} repeats calls at the span's own level
 * @property {number[]} number
 * @property {number[]} flags
 * @property {Record<number, string>} text
 * @property {Record<number, string>} result
 */

/**
 * @typedef {object} TraceData
 * @property {string} command
 * @property {boolean} timed
 * @property {number} duration
 * @property {number} calls
 * @property {number} threads
 * @property {string[]} notes
 * @property {FunctionRow[]} functions
 * @property {number[][]} edges a caller, its callee and the number of calls, the most frequent first
 * @property {Columns} timeline
 * @property {Columns} flame
 * @property {(StateBar[] | null)[]} states by track of the timeline
 * @property {string} whyNoWaits empty if all are known
 */

const Flag = { merged: 1, mixed: 2, unwound: 4, begunEarlier: 8, unfinished: 16, message: 32, track: 64, thrown: 128 };
const COLOURS = 10;

/** @returns {Promise<TraceData>} */
async function loadData() {
  const bytes = Uint8Array.from(atob(byId("data").textContent ?? ""), (c) => c.charCodeAt(0));
  const gunzip = new (Reflect.get(window, "DecompressionStream"))("gzip");
  return new Response(new Response(bytes).body?.pipeThrough(gunzip)).json();
}

/**
 * @param {string} name
 * @returns {string} a CSS variable, the same for a name in every trace
 */
function colourOf(name) {
  let hash = 2166136261;
  for (let i = 0; i < name.length; i++) hash = Math.imul(hash ^ name.charCodeAt(i), 16777619);
  return `--c${(hash >>> 8) % COLOURS}`;
}

/**
 * @param {number} count
 * @param {(index: number) => boolean} reached false up to some index, and true from there on
 */
function firstIndex(count, reached) {
  let low = 0;
  for (let high = count; low < high; ) {
    const middle = (low + high) >>> 1;
    if (reached(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Trees of spans, each rooted at a track. A span is its index in the columns. */
class Forest {
  /**
   * @param {Columns} columns
   * @param {TraceData} data
   */
  constructor(columns, data) {
    this.columns = columns;
    this.data = data;
    this.size = columns.depth.length;
    this.colours = data.functions.map((row) => colourOf(row.name));
    this.start = new Float64Array(this.size);
    this.parent = new Int32Array(this.size);
    /** The first span that is not inside each span. */
    this.after = new Int32Array(this.size).fill(this.size);
    /** @type {{root: number, rows: number[][]}[]} */
    this.tracks = [];
    this.link();
    this.longest = this.tracks.reduce((longest, { root }) => Math.max(longest, columns.length[root]), 1);
  }

  link() {
    /** @type {number[]} */
    const open = [];
    for (let span = 0, time = 0; span < this.size; span++) {
      const depth = this.columns.depth[span];
      for (const closed of open.splice(depth)) this.after[closed] = span;
      time += this.columns.start[span];
      this.start[span] = time;
      this.parent[span] = depth ? open[depth - 1] : -1;
      open.push(span);
      if (depth === 0) {
        this.tracks.push({ root: span, rows: [] });
      } else {
        const { rows } = this.tracks[this.tracks.length - 1];
        rows[depth - 1] ??= [];
        rows[depth - 1].push(span);
      }
    }
  }

  /** @param {number} span */
  end(span) {
    return this.start[span] + this.columns.length[span];
  }

  /**
   * @param {number} span
   * @param {number} flags
   */
  has(span, flags) {
    return (this.columns.flags[span] & flags) !== 0;
  }

  /** @param {number} span */
  children(span) {
    const found = [];
    for (let child = span + 1; child < this.after[span]; child = this.after[child]) found.push(child);
    return found;
  }

  /**
   * @param {number} span
   * @returns {number} its length over the longest track's
   */
  share(span) {
    return this.columns.length[span] / this.longest;
  }

  /** @param {number} span */
  trackIndex(span) {
    return firstIndex(this.tracks.length, (i) => this.tracks[i].root > span) - 1;
  }

  /**
   * @param {number} span
   * @returns {number} the one function that the span is about, or -1
   */
  functionOf(span) {
    return this.has(span, Flag.mixed) ? -1 : this.columns.function[span];
  }

  /** @param {number} span */
  name(span) {
    if (this.has(span, Flag.mixed)) return plural(this.columns.calls[span], "short call");
    return this.data.functions[this.columns.function[span]]?.name ?? this.columns.text[span] ?? "";
  }

  /** @param {number} span */
  colour(span) {
    return this.colours[this.functionOf(span)] ?? "--merged";
  }

  /**
   * @param {number} span
   * @returns {string} the span's length, as a lower bound if one of its ends is unknown
   */
  extent(span) {
    if (this.has(span, Flag.message)) return "";
    if (!this.data.timed) return plural(this.columns.calls[span], "call");
    return (this.has(span, Flag.begunEarlier | Flag.unfinished) ? "≥ " : "") + formatTime(this.columns.length[span]);
  }

  /** @param {number} span */
  remarks(span) {
    const found = [];
    if (this.has(span, Flag.begunEarlier)) found.push("start not recorded");
    if (this.has(span, Flag.unfinished)) found.push("end not recorded");
    if (this.has(span, Flag.unwound)) found.push("unwound");
    if (this.has(span, Flag.thrown)) found.push("left by an exception");
    return found;
  }
}

/** What the search box matches. */
class Search {
  /**
   * @param {string} query
   * @param {FunctionRow[]} functions
   */
  constructor(query, functions) {
    this.query = query.trim().toLowerCase();
    this.functions = functions.map((row) => this.inText(row.name));
  }

  /** @param {string | undefined} text */
  inText(text) {
    return text !== undefined && text.toLowerCase().includes(this.query);
  }

  /**
   * @param {Forest} forest
   * @param {number} span
   */
  matches(forest, span) {
    const { text, result } = forest.columns;
    return this.functions[forest.functionOf(span)] || this.inText(text[span]) || this.inText(result[span]);
  }
}
