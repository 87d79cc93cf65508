// A zoomable chart of a forest: the timeline and the flame graph are one each.

class Chart {
  /**
   * @param {HTMLElement} host
   * @param {Forest} forest
   * @param {(value: number, step: number) => string} tickLabel
   * @param {(span: number) => void} onSelect
   */
  constructor(host, forest, tickLabel, onSelect) {
    this.host = host;
    this.forest = forest;
    this.tickLabel = tickLabel;
    this.onSelect = onSelect;
    this.canvas = element("canvas", "");
    this.sheet = element("div", "", this.canvas);
    this.first = this.from = 0;
    this.last = this.to = 1;
    this.onMove = () => {};
    /** @type {((range: number[]) => void) | null} set if a range can be chosen */
    this.onRange = null;
    /** @type {number[] | null} */
    this.range = null;
    /** Whether tracks shrink to fit. */
    this.fits = true;
    this.headHeight = TRACK_HEAD;
    /** The width of the column where tracks that have shrunk have their names, or 0. */
    this.gutter = 0;
    /** @type {number[]} the height of a level in each track */
    this.levels = [];
    this.selected = -1;
    /** @type {Uint8Array | null} 1 for each span that the search matches */
    this.found = null;
    /** @type {Set<number>} the stacks whose tracks are folded away */
    this.closed = new Set();
    /** @type {number[]} where each track starts, and the last one ends */
    this.tops = [];
    this.frameRequested = false;
    host.append(this.sheet);
    this.setForest(forest);
    this.setBounds();
    this.listen();
  }

  /** @param {Forest} forest */
  setForest(forest) {
    this.forest = forest;
    this.selected = -1;
    this.layOut();
  }

  /** Shows all that the forest covers, and lets no zoom go beyond that. */
  setBounds() {
    const { forest } = this;
    const served = forest.data.served ? forest.picture : null;
    const roots = forest.tracks.map(({ root }) => root);
    this.first = served?.from ?? roots.reduce((time, root) => Math.min(time, forest.start[root]), forest.size ? Infinity : 0);
    this.last = roots.reduce((time, root) => Math.max(time, forest.end(root)), Math.max(this.first + 1, served?.to ?? 0));
    this.from = this.first;
    this.to = this.last;
  }

  /** @param {number} track */
  stackOf(track) {
    return this.forest.columns.stack[this.forest.tracks[track].root];
  }

  /** If the tracks are too high for the chart, they share it equally, up to TRACKS_IN_SIGHT at a time. */
  layOut() {
    const depths = this.forest.tracks.map(({ rows }, i) => (this.closed.has(this.stackOf(i)) ? 0 : Math.max(1, rows.length)));
    const open = depths.filter(Boolean).length;
    const room = this.host.clientHeight - AXIS_HEIGHT;
    const needed = depths.reduce((sum, depth) => sum + TRACK_HEAD + depth * LEVEL_HEIGHT + TRACK_GAP, 0);
    const shrinks = this.fits && open > 1 && needed > room;
    const gap = shrinks ? TRACK_GAP / 2 : TRACK_GAP;
    this.headHeight = shrinks ? SMALL_TRACK_HEAD : TRACK_HEAD;
    this.gutter = shrinks ? GUTTER : 0;
    const folded = Math.min(depths.length - open, TRACKS_IN_SIGHT) * LEAST_TRACK_HEIGHT;
    const share = Math.max(LEVEL_HEIGHT / 2, Math.floor((room - folded) / Math.min(open, TRACKS_IN_SIGHT)) - this.headHeight - gap);
    this.levels = depths.map((depth) => (shrinks && depth ? Math.min(LEVEL_HEIGHT, share / depth) : LEVEL_HEIGHT));
    let top = AXIS_HEIGHT;
    const heights = depths.map((depth, i) => this.headHeight + (depth ? Math.round(depth * this.levels[i]) + gap : 0));
    this.tops = [top, ...heights.map((height) => (top += Math.max(LEAST_TRACK_HEIGHT, height)))];
    this.sheet.style.height = `${top}px`;
    this.redraw();
  }

  /** @param {number} time */
  xOf(time) {
    return this.gutter + MARGIN + (time - this.from) * this.scale();
  }

  redraw() {
    if (this.frameRequested) return;
    this.frameRequested = true;
    requestAnimationFrame(() => {
      this.frameRequested = false;
      if (this.host.hidden) return;
      this.canvas.style.width = `${this.host.clientWidth}px`;
      this.canvas.style.height = `${this.host.clientHeight}px`;
      new Painter(this).paint();
    });
  }

  /** Pixels per unit of time. */
  scale() {
    return Math.max(1, this.host.clientWidth - this.gutter - 2 * MARGIN) / (this.to - this.from);
  }

  /** @param {number} x */
  timeAt(x) {
    return this.from + (x - this.gutter - MARGIN) / this.scale();
  }

  /** @param {number} y from the top of the sheet */
  trackAt(y) {
    return Math.max(0, firstIndex(this.tops.length, (i) => this.tops[i] > y) - 1);
  }

  ticks() {
    const least = Math.max(1, 110 / this.scale());
    const power = 10 ** Math.floor(Math.log10(least));
    const step = power * ([1, 2, 5].find((n) => n * power >= least) ?? 10);
    const ticks = [];
    for (let n = Math.ceil(this.from / step); n * step <= this.to; n++) {
      ticks.push({ x: Math.round(this.xOf(n * step)), label: this.tickLabel(n * step, step) });
    }
    return ticks;
  }

  /**
   * @param {number} from
   * @param {number} length
   */
  show(from, length) {
    length = Math.min(Math.max(length, 4), this.last - this.first);
    this.from = Math.min(Math.max(from, this.first), this.last - length);
    this.to = this.from + length;
    this.onMove();
    this.redraw();
  }

  reset() {
    this.show(this.first, Infinity);
  }

  /**
   * @param {number} factor
   * @param {number} [pivot] the time that stays in place; by default the selection, if it is in sight
   */
  zoom(factor, pivot) {
    const chosen = (this.forest.start[this.selected] + this.forest.end(this.selected)) / 2;
    pivot ??= chosen >= this.from && chosen <= this.to ? chosen : (this.from + this.to) / 2;
    const length = this.to - this.from;
    factor = Math.min(factor, length / 4);
    this.show(pivot - (pivot - this.from) / factor, length / factor);
  }

  /** @param {number} pixels */
  pan(pixels) {
    this.show(this.from + pixels / this.scale(), this.to - this.from);
  }

  /** @param {number} span */
  fit(span) {
    if (span < 0) return;
    const length = this.forest.columns.length[span];
    if (length === 0 && this.forest.parent[span] >= 0) this.fit(this.forest.parent[span]);
    else this.show(this.forest.start[span] - length * 0.02, length * 1.04);
  }

  /**
   * Zooms in on a span that is too narrow to see.
   * @param {number} span
   */
  enlarge(span) {
    const length = this.forest.columns.length[span];
    if (length > 0 && length * this.scale() < 4) this.show(this.forest.start[span] - 5 * length, 11 * length);
  }

  /**
   * Selects a span and brings it into sight.
   * @param {number} span
   */
  reveal(span) {
    const { forest, host } = this;
    this.selected = span;
    const track = forest.trackIndex(span);
    const depth = forest.columns.depth[span];
    if (depth > 0 && this.closed.delete(this.stackOf(track))) this.layOut();
    const top = this.tops[track] + (depth ? this.headHeight + (depth - 1) * this.levels[track] : 0);
    host.scrollTop = Math.min(Math.max(host.scrollTop, top + LEVEL_HEIGHT - host.clientHeight), top - AXIS_HEIGHT);
    const length = this.to - this.from;
    if (forest.end(span) < this.from || forest.start[span] > this.to) this.show(forest.start[span] - length / 3, length);
    this.redraw();
  }

  /**
   * @param {MouseEvent} event
   * @returns {number} the span under the pointer, or -1
   */
  spanAt(event) {
    const { forest } = this;
    const y = event.offsetY + this.host.scrollTop;
    const index = this.trackAt(y);
    if (event.offsetY < AXIS_HEIGHT || index >= forest.tracks.length) return -1;
    const level = Math.floor((y - this.tops[index] - this.headHeight) / this.levels[index]);
    if (level < 0 || event.offsetX < this.gutter) return forest.tracks[index].root;
    const row = forest.tracks[index].rows[level] ?? [];
    for (const slack of [0, 3]) {
      const earliest = this.timeAt(event.offsetX - slack);
      const span = row[firstIndex(row.length, (i) => forest.end(row[i]) >= earliest)];
      if (forest.start[span] <= this.timeAt(event.offsetX + slack)) return span;
    }
    return -1;
  }

  /**
   * @param {string} key an arrow key
   * @returns {number | undefined} the span that lies that way from the selection
   */
  neighbour(key) {
    const { forest, selected } = this;
    if (selected < 0) return forest.tracks[0]?.root;
    const index = forest.trackIndex(selected);
    const depth = forest.columns.depth[selected];
    if (key === "ArrowUp") return depth ? forest.parent[selected] : forest.tracks[index - 1]?.root;
    if (key === "ArrowDown") {
      const children = forest.children(selected);
      return children.find((child) => forest.end(child) > this.from) ?? children[0];
    }
    const step = key === "ArrowLeft" ? -1 : 1;
    if (depth === 0) return forest.tracks[index + step]?.root;
    const row = forest.tracks[index].rows[depth - 1];
    return row[row.indexOf(selected) + step];
  }

  listen() {
    const { host, canvas } = this;
    new ResizeObserver(() => this.layOut()).observe(host);
    host.addEventListener("scroll", () => this.redraw());
    host.addEventListener("keydown", (event) => this.onKey(event));
    canvas.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    canvas.addEventListener("dblclick", (event) => this.fit(this.spanAt(event)));
    canvas.addEventListener("pointerleave", () => (byId("tooltip").hidden = true));
    let dragged = 0;
    /** @type {number | null} where the range that is being dragged out begins */
    let anchor = null;
    canvas.addEventListener("pointerup", () => {
      if (anchor !== null && dragged >= 4 && this.range) this.onRange?.(this.range);
      anchor = null;
    });
    canvas.addEventListener("pointerdown", (event) => {
      dragged = 0;
      anchor = this.onRange && (event.shiftKey || event.offsetY < AXIS_HEIGHT) ? this.timeAt(event.offsetX) : null;
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!event.buttons) return this.hover(event);
      byId("tooltip").hidden = true;
      dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
      if (anchor !== null) {
        if (dragged >= 4) this.range = [anchor, this.timeAt(event.offsetX)].sort((a, b) => a - b);
        return this.redraw();
      }
      host.scrollTop -= event.movementY;
      this.pan(-event.movementX);
    });
    canvas.addEventListener("click", (event) => dragged < 4 && this.onClick(this.spanAt(event)));
  }

  /** @param {number} span */
  onClick(span) {
    if (span < 0) return;
    if (this.forest.has(span, Flag.track)) {
      const stack = this.forest.columns.stack[span];
      if (!this.closed.delete(stack)) this.closed.add(stack);
      this.layOut();
    }
    this.onSelect(span);
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key === "Enter") this.fit(this.selected);
    else if (event.key === " ") this.onClick(this.selected);
    else if (event.key.startsWith("Arrow")) {
      const span = this.neighbour(event.key);
      if (span !== undefined) this.onSelect(span);
    } else return;
    event.preventDefault();
  }

  /** @param {WheelEvent} event */
  onWheel(event) {
    if (event.ctrlKey || event.metaKey) {
      this.zoom(2 ** (-Math.max(-60, Math.min(60, event.deltaY)) / 100), this.timeAt(event.offsetX));
    } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      this.pan(event.deltaX || event.deltaY);
    } else return;
    event.preventDefault();
  }

  /** @param {MouseEvent} event */
  hover(event) {
    const { forest } = this;
    const span = this.spanAt(event);
    const tooltip = byId("tooltip");
    this.canvas.style.cursor = span < 0 ? "grab" : "pointer";
    if (this.onRange && event.offsetY < AXIS_HEIGHT) this.canvas.style.cursor = "col-resize";
    tooltip.hidden = span < 0 || forest.has(span, Flag.track);
    if (tooltip.hidden) return;
    const facts = [forest.extent(span), ...forest.remarks(span)];
    for (const [label, value] of waitFacts(forest, span)) {
      if (value && label !== "Waits") facts.push(`${value} ${label.toLowerCase()}`);
    }
    if (forest.has(span, Flag.merged)) facts.push(`${plural(forest.columns.calls[span], "call")} merged`);
    tooltip.replaceChildren(element("div", "name", forest.name(span)), element("div", "soft", facts.filter(Boolean).join(" · ")));
    tooltip.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - tooltip.offsetWidth - 8))}px`;
    tooltip.style.top = `${event.clientY + 16}px`;
  }
}
