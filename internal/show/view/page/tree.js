// The collapsible call tree.

const INDENT = 14;
const ROWS_OPEN_AT_START = 60;

class CallTree {
  /**
   * @param {Forest} forest
   * @param {(span: number) => void} onSelect
   * @param {(span: number) => void} onOpen
   */
  constructor(forest, onSelect, onOpen) {
    this.forest = forest;
    this.onSelect = onSelect;
    this.query = "";
    this.open = new Uint8Array(forest.size);
    this.list = new VirtualList(byId("tree"), (span) => this.makeRow(span), onSelect, onOpen);
    const headings = forest.data.timed ? ["Calls", "Self", "Total"] : ["Calls"];
    byId("tree-head").append(
      element("span", "title", "Call"),
      ...headings.map((heading) => element("span", "number", heading)),
      element("span", "meter"),
    );
    this.list.host.addEventListener("keydown", (event) => this.onKey(event));
    this.setForest(forest);
  }

  /** @param {Forest} forest */
  setForest(forest) {
    this.forest = forest;
    this.open = new Uint8Array(forest.size);
    this.list.selected = -1;
    this.openFirstLevels();
    this.refresh();
  }

  /** Opens calls level by level, as far as they fit on about two screens. In a large tree, minor calls stay closed. */
  openFirstLevels() {
    const { forest } = this;
    const queue = forest.tracks.map(({ root }) => root);
    for (const span of queue) {
      const children = forest.children(span);
      const minor = forest.size > ROWS_OPEN_AT_START && forest.share(span) < 0.1;
      const fits = queue.length < 5 || queue.length + children.length <= ROWS_OPEN_AT_START;
      if (minor || !fits) continue;
      this.open[span] = 1;
      queue.push(...children);
    }
  }

  refresh() {
    const rows = [];
    for (let span = 0; span < this.forest.size; span = this.open[span] ? span + 1 : this.forest.after[span]) rows.push(span);
    this.list.setItems(rows);
  }

  /** @param {number} span */
  toggle(span) {
    this.open[span] ^= 1;
    this.refresh();
  }

  /** @param {number} span */
  reveal(span) {
    for (let above = this.forest.parent[span]; above >= 0; above = this.forest.parent[above]) this.open[above] = 1;
    this.refresh();
    this.list.reveal(span);
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    const span = this.list.selected;
    if (span < 0 || event.altKey || !["ArrowLeft", "ArrowRight", " "].includes(event.key)) return;
    event.preventDefault();
    const hasChildren = this.forest.after[span] > span + 1;
    const isOpen = hasChildren && this.open[span] === 1;
    if (event.key === "ArrowRight" && isOpen) this.onSelect(span + 1);
    else if (event.key !== "ArrowLeft" || isOpen) this.toggle(span);
    else if (this.forest.parent[span] >= 0) this.onSelect(this.forest.parent[span]);
  }

  /**
   * Deep trees slide to the left, so that the selection and its neighbours stay in sight.
   * @param {number} span
   */
  indent(span) {
    const { depth } = this.forest.columns;
    const levels = Math.floor(this.list.host.clientWidth / 3 / INDENT);
    const hidden = Math.max(0, (depth[this.list.selected] ?? 0) - levels);
    return INDENT * Math.min(Math.max(0, depth[span] - hidden), levels + 6);
  }

  /** @param {number} span */
  makeRow(span) {
    const { forest } = this;
    const { columns } = forest;
    const kind = forest.has(span, Flag.track) ? "track" : forest.has(span, Flag.message) ? "message" : "";
    const isOpen = forest.after[span] > span + 1 ? this.open[span] === 1 : null;
    const row = treeRow(columns.depth[span], this.indent(span), isOpen, () => this.toggle(span));
    if (kind) row.classList.add(kind);
    row.append(kind ? "" : swatch(forest.colour(span)), this.makeTitle(span));
    const isUnread = forest.has(span, Flag.unread);
    if (kind === "message" || (kind === "track" && isUnread)) return row;
    row.append(element("span", "number soft", isUnread ? "?" : formatCount(columns.calls[span])));
    if (forest.data.timed) {
      const known = isUnread ? "?" : formatTime(columns.self[span]);
      const self = forest.has(span, Flag.merged | Flag.track) ? "" : known;
      row.append(element("span", "number soft", self), element("span", "number", forest.extent(span)));
    }
    row.append(meter(Math.min(1, forest.share(span))));
    return row;
  }

  /** @param {number} span */
  makeTitle(span) {
    const { forest, query } = this;
    const { text, result, number, repeats } = forest.columns;
    const title = element("span", "title", ...marked(forest.name(span), query));
    if (forest.has(span, Flag.mixed)) {
      title.classList.add("soft");
      title.append(`, such as ${forest.data.functions[forest.columns.function[span]].name}`);
    } else if (forest.has(span, Flag.merged)) {
      title.append(element("span", "soft", `${repeats[span] > 1 ? ` ×${formatCount(repeats[span])}` : ""} merged`));
    } else if (forest.functionOf(span) >= 0) {
      const hasParentheses = /(?<!operator\()\)$/.test(forest.name(span)) && !(span in text);
      const values = (hasParentheses ? "" : `(${text[span] ?? (forest.has(span, Flag.unread) ? "…" : "")})`) + (span in result ? ` = ${result[span]}` : "");
      title.append(element("span", "soft", ...marked(values, query), number[span] ? ` #${number[span]}` : ""));
    }
    title.append(...forest.remarks(span).map((remark) => element("span", "badge", remark)));
    return title;
  }
}

/**
 * Begins a row of a tree, with the arrow that opens and closes it.
 * @param {number} depth
 * @param {number} indent in pixels
 * @param {boolean | null} isOpen null if it has nothing to open
 * @param {() => void} toggle
 */
function treeRow(depth, indent, isOpen, toggle) {
  const twist = element("span", "twist");
  twist.style.marginLeft = `${indent}px`;
  const row = element("div", "row", twist);
  row.setAttribute("role", "treeitem");
  row.setAttribute("aria-level", String(depth + 1));
  if (isOpen === null) return row;
  row.setAttribute("aria-expanded", String(isOpen));
  twist.addEventListener("click", (event) => {
    event.stopPropagation();
    toggle();
  });
  return row;
}
