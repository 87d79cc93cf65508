// Draws one frame of a chart.

const AXIS_HEIGHT = 24;
const TRACK_HEAD = 32;
const SMALL_TRACK_HEAD = 7;
const LEAST_TRACK_HEIGHT = 22;
const GUTTER = 128;
const TRACKS_IN_SIGHT = 8;
const LEAST_LABELLED_HEIGHT = 10;
const STATE_HEIGHT = 6;
const TRACK_GAP = 8;
const LEVEL_HEIGHT = 19;
const MARGIN = 12;

class Painter {
  /** @param {Chart} chart */
  constructor(chart) {
    this.chart = chart;
    this.forest = chart.forest;
    this.pen = /** @type {CanvasRenderingContext2D} */ (chart.canvas.getContext("2d"));
    this.width = chart.host.clientWidth;
    this.height = chart.host.clientHeight;
    this.style = getComputedStyle(chart.host);
    /** @type {Record<string, string>} */
    this.variables = {};
    /** Of a level in the track that is being drawn. */
    this.level = LEVEL_HEIGHT;
    this.stateHeight = chart.headHeight < TRACK_HEAD ? STATE_HEIGHT / 2 : STATE_HEIGHT;
  }

  /** @param {string} name */
  variable(name) {
    return (this.variables[name] ??= this.style.getPropertyValue(name));
  }

  /**
   * @param {string} colour
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} height
   */
  box(colour, x, y, width, height) {
    this.pen.fillStyle = this.variable(colour);
    this.pen.fillRect(x, y, width, height);
  }

  paint() {
    const { chart, pen } = this;
    chart.canvas.width = this.width * devicePixelRatio;
    chart.canvas.height = this.height * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.textBaseline = "middle";
    const ticks = chart.ticks();
    for (const tick of ticks) this.box("--grid", tick.x, 0, 1, this.height);
    const scroll = chart.host.scrollTop;
    const inSight = [];
    for (let i = chart.trackAt(scroll); i < this.forest.tracks.length && chart.tops[i] < scroll + this.height; i++) inSight.push(i);
    for (const i of inSight) this.paintTrack(i, chart.tops[i] - scroll);
    if (chart.range) this.paintRange(chart.range);
    if (chart.gutter) {
      this.box("--surface", 0, 0, chart.gutter, this.height);
      this.box("--line", chart.gutter - 1, 0, 1, this.height);
      for (const i of inSight) this.paintSideHead(i, chart.tops[i] - scroll);
    }
    this.paintAxis(ticks);
  }

  /** @param {number[]} range */
  paintRange(range) {
    const [left, right] = range.map((time) => Math.max(-2, Math.min(this.chart.xOf(time), this.width + 2)));
    this.pen.globalAlpha = 0.5;
    this.box("--surface", 0, AXIS_HEIGHT, left, this.height);
    this.box("--surface", right, AXIS_HEIGHT, this.width, this.height);
    this.pen.globalAlpha = 1;
    for (const x of [left, right]) this.box("--accent", Math.round(x), 0, 1, this.height);
  }

  /**
   * Hatches where a served picture may lack calls, so that it does not look idle there.
   * @param {number} y
   * @param {number} height
   */
  paintUnread(y, height) {
    const { chart, pen } = this;
    const { picture, data } = this.forest;
    if (!picture || !data.served) return;
    const tile = element("canvas", "");
    tile.width = tile.height = 6;
    const tilePen = /** @type {CanvasRenderingContext2D} */ (tile.getContext("2d"));
    tilePen.fillStyle = this.variable("--merged");
    for (let i = 0; i < 6; i++) tilePen.fillRect(i, 5 - i, 1, 1);
    pen.fillStyle = pen.createPattern(tile, "repeat") ?? "";
    const unread = picture.outline ? [[chart.first, chart.last]] : [[chart.first, picture.from], [picture.to, chart.last]];
    for (const range of unread) {
      const [left, right] = range.map((time) => Math.max(0, Math.min(chart.xOf(time), this.width)));
      pen.fillRect(left, y, right - left, height);
    }
  }

  /** @param {{x: number, label: string}[]} ticks */
  paintAxis(ticks) {
    const { pen } = this;
    this.box("--surface", 0, 0, this.width, AXIS_HEIGHT);
    this.box("--line", 0, AXIS_HEIGHT - 1, this.width, 1);
    const [left, right] = (this.chart.range ?? []).map((time) => Math.max(this.chart.gutter, Math.min(this.chart.xOf(time), this.width)));
    if (right > left) this.box("--chosen", left, 0, right - left + 1, AXIS_HEIGHT);
    pen.font = `11px ${this.variable("--sans")}`;
    for (const { x, label } of ticks) {
      this.box("--line", x, 6, 1, AXIS_HEIGHT - 6);
      pen.fillStyle = this.variable("--soft");
      if (x + 5 + pen.measureText(label).width < this.width) pen.fillText(label, x + 5, AXIS_HEIGHT / 2 + 1);
    }
  }

  /**
   * @param {number} index
   * @param {number} top
   */
  paintTrack(index, top) {
    const { pen, forest } = this;
    const { root, rows } = forest.tracks[index];
    const closed = this.chart.closed.has(this.chart.stackOf(index));
    const head = this.chart.headHeight;
    this.level = this.chart.levels[index];
    if (!closed) this.paintUnread(top + head, this.chart.tops[index + 1] - this.chart.tops[index] - head - 3);
    pen.font = `${Math.min(11, Math.floor(this.level) - 1)}px ${this.variable("--mono")}`;
    const glyph = pen.measureText("m").width;
    for (let level = 0; !closed && level < rows.length; level++) {
      const y = top + head + level * this.level;
      if (y > -LEVEL_HEIGHT && y < this.height) this.paintRow(rows[level], y, glyph);
    }
    this.box("--line", 0, top - 1, this.width, 1);
    const bars = statesOf(forest, index);
    if (bars) this.paintStates(bars, root, top + head - this.stateHeight - 2);
    if (this.chart.gutter) return;
    const middle = top + (head - this.stateHeight) / 2;
    const x = this.paintTitle(index, MARGIN + 5, middle, this.width) + 10;
    pen.font = `12px ${this.variable("--sans")}`;
    pen.fillStyle = this.variable("--soft");
    const calls = forest.has(root, Flag.unread) ? "" : plural(forest.columns.calls[root], "call");
    pen.fillText(calls, x, middle);
    if (bars) this.paintLegend(this.stateTimes(bars, root), x + pen.measureText(calls).width + 16, middle);
  }

  /**
   * @param {number} index of a track
   * @param {number} x
   * @param {number} y
   * @param {number} limit where it must end
   * @returns {number} where it ends
   */
  paintTitle(index, x, y, limit) {
    const { pen, forest, chart } = this;
    const { root } = forest.tracks[index];
    pen.font = `600 12px ${this.variable("--sans")}`;
    pen.fillStyle = this.variable(root === chart.selected ? "--accent" : "--text");
    let title = `${chart.closed.has(chart.stackOf(index)) ? "▸" : "▾"}  ${forest.name(root)}`;
    while (title.length > 5 && x + pen.measureText(title).width > limit) title = `${title.slice(0, -2)}…`;
    pen.fillText(title, x, y);
    return x + pen.measureText(title).width;
  }

  /**
   * Names a track that has shrunk. Where there is room, it adds the thread's commonest state, or else the calls.
   * @param {number} index
   * @param {number} top
   */
  paintSideHead(index, top) {
    const { pen, forest, chart } = this;
    const { root } = forest.tracks[index];
    this.box("--line", 0, top - 1, chart.gutter, 1);
    this.paintTitle(index, 8, top + LEAST_TRACK_HEIGHT / 2, chart.gutter - 6);
    if (chart.tops[index + 1] - chart.tops[index] < LEAST_TRACK_HEIGHT + 12) return;
    const bars = statesOf(forest, index);
    const y = top + LEAST_TRACK_HEIGHT + 4;
    pen.font = `10px ${this.variable("--sans")}`;
    pen.fillStyle = this.variable("--soft");
    if (bars) this.paintLegend(this.stateTimes(bars, root).sort((a, b) => b[1] - a[1]).slice(0, 1), 8, y);
    else if (!forest.has(root, Flag.unread)) pen.fillText(plural(forest.columns.calls[root], "call"), 8, y);
  }

  /**
   * Draws a thread's states as a strip. Each pixel is as strong as the share of its time that has the state.
   * @param {StateBar[]} bars
   * @param {number} root
   * @param {number} y
   */
  paintStates(bars, root, y) {
    const { chart, forest, pen } = this;
    const pixel = 1 / devicePixelRatio;
    for (let x = 0; x < this.width; x += pixel) {
      const from = Math.max(chart.timeAt(x), forest.start[root]);
      const to = Math.min(chart.timeAt(x + pixel), forest.end(root));
      if (from >= to) continue;
      const sum = sumStates(bars, from, to);
      this.box("--running", x, y, pixel, this.stateHeight);
      for (const state of STATES) {
        pen.globalAlpha = Math.min(1, sum[state] / (to - from));
        if (sum[state]) this.box(`--${state}`, x, y, pixel, this.stateHeight);
      }
      pen.globalAlpha = 1;
    }
  }

  /**
   * @param {StateBar[]} bars
   * @param {number} root
   * @returns {[string, number][]} each state's time in the whole track
   */
  stateTimes(bars, root) {
    const { forest } = this;
    const { blocked, preempted, unknown } = sumStates(bars, forest.start[root], forest.end(root));
    const running = forest.columns.length[root] - blocked - preempted - unknown;
    return Object.entries({ running, blocked, preempted, unknown });
  }

  /**
   * Names the strip's colours.
   * @param {[string, number][]} times
   * @param {number} x
   * @param {number} y
   */
  paintLegend(times, x, y) {
    const { pen } = this;
    for (const [state, time] of times) {
      if (time < 1) continue;
      const label = `${state} ${formatTime(Math.round(time))}`;
      this.box(`--${state}`, x, y - 4, 8, 8);
      pen.fillStyle = this.variable("--soft");
      pen.fillText(label, x + 12, y);
      x += pen.measureText(label).width + 24;
    }
  }

  /**
   * Draws at most one plain span per pixel, so that a frame's cost does not grow with the trace.
   * @param {number[]} row
   * @param {number} y
   * @param {number} glyph the width of a character
   */
  paintRow(row, y, glyph) {
    const { chart, forest } = this;
    const left = chart.timeAt(0);
    const scale = chart.scale();
    let painted = -Infinity;
    let paintedMatch = -Infinity;
    for (let i = firstIndex(row.length, (i) => forest.end(row[i]) >= left); i < row.length; i++) {
      const span = row[i];
      const from = Math.max(-4, (forest.start[span] - left) * scale);
      if (from > this.width) break;
      const to = Math.min(this.width + 4, (forest.end(span) - left) * scale);
      const match = !chart.found || chart.found[span] === 1;
      if (to < (match ? paintedMatch : painted) && span !== chart.selected) continue;
      const x = Math.floor(from);
      const width = Math.max(1, Math.floor(to) - x);
      this.pen.globalAlpha = match ? 1 : 0.22;
      this.paintSpan(span, x, y, width, glyph);
      painted = x + width + 1;
      if (match) paintedMatch = painted;
    }
    this.pen.globalAlpha = 1;
  }

  /**
   * @param {number} span
   * @param {number} x
   * @param {number} y
   * @param {number} width
   * @param {number} glyph
   */
  paintSpan(span, x, y, width, glyph) {
    const { pen, forest } = this;
    const height = this.level > 3 ? this.level - 1 : this.level;
    const merged = forest.has(span, Flag.merged);
    if (width > 3) width--;
    if (forest.has(span, Flag.message)) this.box("--accent", x - 2, y + 2, 5, 5);
    else this.box(forest.colour(span), x, y, width, height);
    const underline = Math.min(2, height / 6);
    if (merged && width > 3) this.box("--soft", x, y + height - underline, width, underline);
    if (width > 12 && forest.has(span, Flag.begunEarlier)) this.tear(x, y, 1);
    if (width > 12 && forest.has(span, Flag.unfinished)) this.tear(x + width, y, -1);
    if (span === this.chart.selected) {
      pen.strokeStyle = this.variable("--text");
      const line = (pen.lineWidth = this.level < 15 ? 1 : 2);
      pen.strokeRect(x + line / 2, y + line / 2, Math.max(1, width - line), height - line);
    }
    if (this.level < LEAST_LABELLED_HEIGHT) return;
    const textX = Math.max(x, this.chart.gutter) + 5;
    const room = Math.floor((x + width - textX - 2) / glyph);
    if (room < 5 && room < forest.name(span).length) return;
    const repeats = forest.columns.repeats[span];
    const name = forest.name(span) + (merged && repeats > 1 && !forest.has(span, Flag.mixed) ? ` ×${formatCount(repeats)}` : "");
    pen.fillStyle = this.variable("--ink");
    pen.globalAlpha = Math.max(pen.globalAlpha, 0.55);
    pen.fillText(shortened(name, room), textX, y + height / 2 + 0.5);
  }

  /**
   * Gives a bar a torn edge, where the trace does not have the call's true start or end.
   * @param {number} x
   * @param {number} y
   * @param {number} inwards 1 or -1
   */
  tear(x, y, inwards) {
    const { pen } = this;
    pen.beginPath();
    for (let step = 0; step <= 6; step++) pen.lineTo(x + (step % 2) * 4 * inwards, y + (step * (this.level - 1)) / 6);
    pen.fillStyle = this.variable("--surface");
    pen.fill();
  }
}
