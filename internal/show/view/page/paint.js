// Draws one frame of a chart.

const AXIS_HEIGHT = 24;
const TRACK_HEAD = 32;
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
    for (let i = chart.trackAt(scroll); i < this.forest.tracks.length && chart.tops[i] < scroll + this.height; i++) {
      this.paintTrack(i, chart.tops[i] - scroll);
    }
    this.paintAxis(ticks);
  }

  /** @param {{x: number, label: string}[]} ticks */
  paintAxis(ticks) {
    const { pen } = this;
    this.box("--surface", 0, 0, this.width, AXIS_HEIGHT);
    this.box("--line", 0, AXIS_HEIGHT - 1, this.width, 1);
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
    const closed = this.chart.closed.has(index);
    pen.font = `11px ${this.variable("--mono")}`;
    const glyph = pen.measureText("m").width;
    for (let level = 0; !closed && level < rows.length; level++) {
      const y = top + TRACK_HEAD + level * LEVEL_HEIGHT;
      if (y > -LEVEL_HEIGHT && y < this.height) this.paintRow(rows[level], y, glyph);
    }
    this.box("--line", 0, top - 1, this.width, 1);
    const middle = top + (TRACK_HEAD - STATE_HEIGHT) / 2;
    pen.font = `600 12px ${this.variable("--sans")}`;
    pen.fillStyle = this.variable(root === this.chart.selected ? "--accent" : "--text");
    const title = `${closed ? "▸" : "▾"}  ${forest.name(root)}`;
    pen.fillText(title, MARGIN + 5, middle);
    const x = MARGIN + 15 + pen.measureText(title).width;
    pen.font = `12px ${this.variable("--sans")}`;
    pen.fillStyle = this.variable("--soft");
    const calls = plural(forest.columns.calls[root], "call");
    pen.fillText(calls, x, middle);
    const bars = statesOf(forest, index);
    if (!bars) return;
    this.paintStates(bars, root, top + TRACK_HEAD - STATE_HEIGHT - 2);
    this.paintLegend(bars, root, x + pen.measureText(calls).width + 16, middle);
  }

  /**
   * Draws a thread's states as a strip. Each pixel is as strong as the share of its time that has the state.
   * @param {StateBar[]} bars
   * @param {number} root
   * @param {number} y
   */
  paintStates(bars, root, y) {
    const { chart, forest, pen } = this;
    for (let x = 0; x < this.width; x++) {
      const from = Math.max(chart.timeAt(x), forest.start[root]);
      const to = Math.min(chart.timeAt(x + 1), forest.end(root));
      if (from >= to) continue;
      const sum = sumStates(bars, from, to);
      this.box("--running", x, y, 1, STATE_HEIGHT);
      for (const state of STATES) {
        pen.globalAlpha = Math.min(1, sum[state] / (to - from));
        if (sum[state]) this.box(`--${state}`, x, y, 1, STATE_HEIGHT);
      }
      pen.globalAlpha = 1;
    }
  }

  /**
   * Names the strip's colours, with each state's time in the whole track.
   * @param {StateBar[]} bars
   * @param {number} root
   * @param {number} x
   * @param {number} y
   */
  paintLegend(bars, root, x, y) {
    const { forest, pen } = this;
    const { blocked, preempted, unknown } = sumStates(bars, forest.start[root], forest.end(root));
    const running = forest.columns.length[root] - blocked - preempted - unknown;
    for (const [state, time] of Object.entries({ running, blocked, preempted, unknown })) {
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
    const height = LEVEL_HEIGHT - 1;
    const merged = forest.has(span, Flag.merged);
    if (width > 3) width--;
    if (forest.has(span, Flag.message)) this.box("--accent", x - 2, y + 2, 5, 5);
    else this.box(forest.colour(span), x, y, width, height);
    if (merged && width > 3) this.box("--soft", x, y + height - 2, width, 2);
    if (width > 12 && forest.has(span, Flag.begunEarlier)) this.tear(x, y, 1);
    if (width > 12 && forest.has(span, Flag.unfinished)) this.tear(x + width, y, -1);
    if (span === this.chart.selected) {
      pen.strokeStyle = this.variable("--text");
      pen.lineWidth = 2;
      pen.strokeRect(x + 1, y + 1, Math.max(1, width - 2), height - 2);
    }
    const textX = Math.max(x, 0) + 5;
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
    for (let step = 0; step <= 6; step++) pen.lineTo(x + (step % 2) * 4 * inwards, y + (step * (LEVEL_HEIGHT - 1)) / 6);
    pen.fillStyle = this.variable("--surface");
    pen.fill();
  }
}
