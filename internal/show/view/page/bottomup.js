// The bottom-up tree: each function by its self time, and under it the callers that this time is due to.

/**
 * @typedef {object} CallerNode
 * @property {number} function -1 for a row that has only a text
 * @property {string} name
 * @property {number} self of the function at the root; without times, its calls
 * @property {number} calls of the function at the root
 * @property {number[][]} paths pairs of a path that ends in the root, and the span on it that this node stands for
 * @property {number} parent
 * @property {number} depth
 * @property {number[] | null} children null until they are needed
 * @property {boolean} open
 */

class BottomUpTree {
  /**
   * @param {Forest} paths
   * @param {(index: number) => void} onSelect takes a function
   * @param {(index: number) => void} onOpen
   */
  constructor(paths, onSelect, onOpen) {
    this.paths = paths;
    this.search = new Search("", paths.data.functions);
    /** @type {CallerNode[]} */
    this.nodes = [];
    /** @type {number[]} */
    this.roots = [];
    this.total = 0;
    /** @type {(act: (index: number) => void) => (id: number) => void} */
    const withFunction = (act) => (id) => {
      this.list.reveal(id);
      if (this.nodes[id].function >= 0) act(this.nodes[id].function);
    };
    /** @type {VirtualList} */
    this.list = new VirtualList(byId("bottom-up"), (id) => this.makeRow(id), withFunction(onSelect), withFunction(onOpen));
    const headings = paths.data.timed ? ["Calls", "Self", "Share"] : ["Calls", "Share"];
    byId("bottom-up-head").append(
      element("span", "title", "Function, and its callers"),
      ...headings.map((heading) => element("span", "number", heading)),
      element("span", "meter"),
    );
    this.list.host.addEventListener("keydown", (event) => this.onKey(event));
  }

  /** @param {Forest} paths */
  setPaths(paths) {
    const { functions, timed, pending } = paths.data;
    this.paths = paths;
    this.nodes = [];
    this.list.selected = -1;
    const spans = [...paths.parent.keys()].filter((span) => paths.parent[span] >= 0);
    const made = this.group(spans.map((span) => [span, span]), -1);
    const idOf = new Map(made.map((id) => [this.nodes[id].function, id]));
    // The flame graph may lack narrow paths, so a root takes its figures from the table.
    functions.forEach(({ name, self, calls }, index) => {
      if (pending || !isPresent(paths.data, index)) return;
      if (!idOf.has(index)) made.push(this.addNode(index, name, -1));
      Object.assign(this.nodes[idOf.get(index) ?? this.nodes.length - 1], { self: timed ? self : calls, calls });
    });
    this.roots = this.sorted(made).filter((id) => this.nodes[id].function >= 0 || this.nodes[id].self > 0);
    this.total = this.roots.reduce((sum, id) => sum + this.nodes[id].self, 0);
    this.refresh();
  }

  /** @param {Search} search */
  setSearch(search) {
    this.search = search;
    this.refresh();
  }

  /** @param {number[]} ids */
  sorted(ids) {
    return ids.sort((a, b) => this.nodes[b].self - this.nodes[a].self || this.nodes[b].calls - this.nodes[a].calls);
  }

  /**
   * @param {number} index of a function, or -1
   * @param {string} name
   * @param {number} parent
   */
  addNode(index, name, parent) {
    const depth = parent < 0 ? 0 : this.nodes[parent].depth + 1;
    return this.nodes.push({ function: index, name, self: 0, calls: 0, paths: [], parent, depth, children: null, open: false }) - 1;
  }

  /**
   * Makes a node for each function that the pairs' second spans have.
   * @param {number[][]} pairs
   * @param {number} parent
   */
  group(pairs, parent) {
    const { paths } = this;
    /** @type {Map<string, number>} */
    const ids = new Map();
    for (const [path, span] of pairs) {
      const name = paths.has(span, Flag.track) ? "(no traced caller)" : paths.name(span);
      const id = ids.get(name) ?? this.addNode(paths.functionOf(span), name, parent);
      ids.set(name, id);
      this.nodes[id].self += paths.columns.self[path];
      this.nodes[id].calls += paths.columns.repeats[path];
      this.nodes[id].paths.push([path, span]);
    }
    return [...ids.values()];
  }

  /** @param {number} id */
  hasCallers(id) {
    return this.nodes[id].paths.some(([, span]) => this.paths.columns.depth[span] > 1);
  }

  /** @param {number} id */
  callersOf(id) {
    const node = this.nodes[id];
    const callers = this.sorted(this.group(node.paths.map(([path, span]) => [path, this.paths.parent[span]]), id));
    /** @type {(key: "self" | "calls") => number} */
    const rest = (key) => callers.reduce((left, caller) => left - this.nodes[caller][key], node[key]);
    if (rest("calls") <= 0) return callers;
    const others = this.addNode(-1, "(paths that are too narrow to keep)", id);
    Object.assign(this.nodes[others], { self: Math.max(0, rest("self")), calls: rest("calls") });
    return [...callers, others];
  }

  /** @param {number} id */
  toggle(id) {
    const node = this.nodes[id];
    if (!this.hasCallers(id)) return;
    node.children ??= this.callersOf(id);
    node.open = !node.open;
    this.refresh();
  }

  refresh() {
    /** @type {(id: number) => number[]} */
    const rows = (id) => (this.nodes[id].open ? [id, ...(this.nodes[id].children ?? []).flatMap(rows)] : [id]);
    this.list.setItems(this.roots.filter((id) => !this.search.query || this.search.functions[this.nodes[id].function]).flatMap(rows));
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    const id = this.list.selected;
    if (id < 0 || event.altKey || !["ArrowLeft", "ArrowRight", " "].includes(event.key)) return;
    event.preventDefault();
    const { open, children, parent } = this.nodes[id];
    if (event.key === "ArrowRight" && open && children) this.list.onSelect(children[0]);
    else if (event.key !== "ArrowLeft" || open) this.toggle(id);
    else if (parent >= 0) this.list.onSelect(parent);
  }

  /** @param {number} id */
  makeRow(id) {
    const node = this.nodes[id];
    const colour = node.function < 0 ? "--merged" : colourOf(node.name);
    const title = element("span", node.function < 0 ? "title soft" : "title", ...marked(node.name, this.search.query));
    const row = treeRow(node.depth, INDENT * Math.min(node.depth, 30), this.hasCallers(id) ? node.open : null, () => this.toggle(id));
    row.append(swatch(colour), title, element("span", "number soft", formatCount(node.calls)));
    if (this.paths.data.timed) row.append(element("span", "number", formatTime(node.self)));
    row.append(element("span", "number soft", formatShare(node.self, this.total)), meter(node.self / this.nodes[this.roots[0]].self));
    return row;
  }
}
