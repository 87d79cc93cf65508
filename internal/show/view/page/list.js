// A list of any length that has elements only for the rows in sight.

const ROW_HEIGHT = 24;

class VirtualList {
  /**
   * @param {HTMLElement} host
   * @param {(item: number) => HTMLElement} makeRow
   * @param {(item: number) => void} onSelect
   * @param {(item: number) => void} onOpen for Enter and double clicks
   */
  constructor(host, makeRow, onSelect, onOpen) {
    this.host = host;
    this.makeRow = makeRow;
    this.onSelect = onSelect;
    this.onOpen = onOpen;
    this.sheet = element("div", "");
    /** @type {number[]} */
    this.items = [];
    this.selected = -1;
    host.append(this.sheet);
    new ResizeObserver(() => this.render()).observe(host);
    host.addEventListener("scroll", () => this.render());
    host.addEventListener("keydown", (event) => this.onKey(event));
  }

  /** @param {number[]} items */
  setItems(items) {
    this.items = items;
    this.sheet.style.height = `${items.length * ROW_HEIGHT}px`;
    this.render();
  }

  /** @param {number} item */
  reveal(item) {
    const { host } = this;
    const top = this.items.indexOf(item) * ROW_HEIGHT;
    this.selected = item;
    const nearest = Math.min(Math.max(host.scrollTop, top + ROW_HEIGHT - host.clientHeight), top);
    const far = Math.abs(nearest - host.scrollTop) > 2 * ROW_HEIGHT;
    if (top >= 0) host.scrollTop = far ? top - ROW_HEIGHT * Math.floor(host.clientHeight / 3 / ROW_HEIGHT) : nearest;
    this.render();
  }

  render() {
    const { host } = this;
    const first = Math.floor(host.scrollTop / ROW_HEIGHT);
    host.removeAttribute("aria-activedescendant");
    const rows = this.items.slice(first, first + host.clientHeight / ROW_HEIGHT + 2).map((item, i) => {
      const row = this.makeRow(item);
      row.id = `${host.id}-${item}`;
      row.style.top = `${(first + i) * ROW_HEIGHT}px`;
      row.setAttribute("aria-selected", String(item === this.selected));
      row.addEventListener("click", (event) => (event.detail > 1 ? this.onOpen(item) : this.onSelect(item)));
      if (item === this.selected) host.setAttribute("aria-activedescendant", row.id);
      return row;
    });
    this.sheet.replaceChildren(...rows);
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    if (event.key === "Enter" && this.selected >= 0) return this.onOpen(this.selected);
    const page = Math.floor(this.host.clientHeight / ROW_HEIGHT);
    const step = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity }[event.key];
    if (step === undefined || this.items.length === 0) return;
    event.preventDefault();
    this.onSelect(this.items[Math.max(0, Math.min(this.items.indexOf(this.selected) + step, this.items.length - 1))]);
  }
}
