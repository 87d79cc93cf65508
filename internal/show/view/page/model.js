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
 * @property {CallPlace} [slowest]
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
 * @property {Record<number, number>} stack of each track
 * @property {Record<number, string>} place where a call was made, for the server to look up
 */

/**
 * What is needed to find a call, or a message, in any picture.
 * @typedef {{stack: number, depth: number, start: number, length: number, number: number}} CallPlace
 */

/**
 * The sums of the whole trace, or of a range of it.
 * @typedef {object} Sums
 * @property {number} calls
 * @property {number} threads
 * @property {FunctionRow[]} functions the same ones in all sums
 * @property {number[][]} edges a caller, its callee and the number of calls, the most frequent first
 * @property {Columns} flame
 * @property {Columns} threadFlames
 * @property {string[]} limits what they leave out
 */

/**
 * The calls of the timeline and the tree. A single page has one picture, and a served page gets one for each zoom.
 * @typedef {object} Picture
 * @property {number} from the range that a served picture covers
 * @property {number} to
 * @property {Columns} timeline
 * @property {(StateBar[] | null)[]} states by track
 * @property {string} whyNoWaits empty if all are known
 * @property {boolean} outline whether it has only some of the calls in its range
 * @property {string} caption what it leaves out
 * @property {string} unsearched what a single page lacks, and so cannot search
 */

/**
 * @typedef {object} TraceFacts
 * @property {string} command
 * @property {boolean} timed
 * @property {boolean} served
 * @property {number} duration
 * @property {string[]} notes
 * @property {boolean} [pending] whether the sums have only numbers of calls so far
 * @property {boolean} [ranged] whether the sums are those of a range
 */

/**
 * The page replaces its sums when a range is chosen.
 * @typedef {TraceFacts & Sums & Picture} TraceData
 */

const Flag = { merged: 1, mixed: 2, unwound: 4, begunEarlier: 8, unfinished: 16, message: 32, track: 64, thrown: 128, unread: 256, cut: 512 };
const COLOURS = 10;

/** @returns {Promise<TraceData>} */
async function loadData() {
  const bytes = Uint8Array.from(atob(byId("data").textContent ?? ""), (c) => c.charCodeAt(0));
  const gunzip = new (Reflect.get(window, "DecompressionStream"))("gzip");
  return new Response(new Response(bytes).body?.pipeThrough(gunzip)).json();
}

/** @type {Map<string, number>} by the name of a function */
const colours = new Map();

/** @param {string} name */
function usualColour(name) {
  let hash = 2166136261;
  for (let i = 0; i < name.length; i++) hash = Math.imul(hash ^ name.charCodeAt(i), 16777619);
  return (hash >>> 8) % COLOURS;
}

/**
 * Gives the hottest functions a colour each. The others keep the one that their name has in every trace.
 * @param {FunctionRow[]} functions
 */
function chooseColours(functions) {
  const hottest = [...functions].sort((a, b) => b.self - a.self || b.calls - a.calls).slice(0, COLOURS);
  const taken = new Set();
  colours.clear();
  for (const { name } of hottest) {
    let colour = usualColour(name);
    while (taken.has(colour)) colour = (colour + 1) % COLOURS;
    taken.add(colour);
    colours.set(name, colour);
  }
}

/**
 * @param {string} name
 * @returns {string} a CSS variable
 */
function colourOf(name) {
  if (!colours.has(name)) colours.set(name, usualColour(name));
  return `--c${colours.get(name)}`;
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
   * @param {Picture | null} picture that the columns belong to; null if they are call paths
   */
  constructor(columns, data, picture) {
    this.picture = picture;
    this.columns = columns;
    this.data = data;
    this.size = columns.depth.length;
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
    return this.functionOf(span) < 0 ? "--merged" : colourOf(this.name(span));
  }

  /**
   * @param {number} span
   * @returns {string} the span's length, as a lower bound if one of its ends is unknown
   */
  extent(span) {
    const isServedTrack = this.has(span, Flag.track) && this.has(span, Flag.unread);
    if (this.has(span, Flag.message) || isServedTrack) return "";
    if (!this.data.timed) return this.has(span, Flag.unread) ? "" : plural(this.columns.calls[span], "call");
    return (this.has(span, Flag.begunEarlier | Flag.unfinished | Flag.cut) ? "≥ " : "") + formatTime(this.columns.length[span]);
  }

  /**
   * @param {number} span
   * @returns {CallPlace}
   */
  placeOf(span) {
    const { stack, depth, length, number } = this.columns;
    const { root } = this.tracks[this.trackIndex(span)];
    return { stack: stack[root], depth: depth[span], start: this.start[span], length: length[span], number: number[span] };
  }

  /**
   * @param {CallPlace} place
   * @returns {number} the span of that very call, or -1
   */
  locate({ stack, depth, start, number }) {
    const track = this.tracks.find(({ root }) => this.columns.stack[root] === stack);
    if (!track || depth === 0) return track?.root ?? -1;
    const row = track.rows[depth - 1] ?? [];
    for (let i = firstIndex(row.length, (i) => this.end(row[i]) >= start); this.start[row[i]] <= start; i++) {
      const span = row[i];
      const fits = number ? this.columns.number[span] === number : this.start[span] === start;
      if (fits) return span;
    }
    return -1;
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
    const [, name, digits] = this.query.match(/^(.*?) *#(\d+)$/) ?? [];
    const named = functions.map((row) => row.name.toLowerCase() === name);
    /** That of the one call that is sought, as in parse#12, or 0. */
    this.number = named.includes(true) ? Number(digits) : 0;
    this.functions = this.number ? named : functions.map((row) => this.inText(row.name));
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
    const { text, result, number } = forest.columns;
    if (this.number) return this.functions[forest.functionOf(span)] && number[span] === this.number;
    return this.functions[forest.functionOf(span)] || this.inText(text[span]) || this.inText(result[span]);
  }
}
