// Numbers as text, and elements made from text. Nothing from a trace is ever parsed as HTML.

/** @param {number} n */
function formatCount(n) {
  return n.toLocaleString("en-US");
}

/**
 * @param {number} n
 * @param {string} noun
 */
function nounFor(n, noun) {
  return n === 1 ? noun : `${noun}s`;
}

/**
 * @param {number} n
 * @param {string} noun
 */
function plural(n, noun) {
  return `${formatCount(n)} ${nounFor(n, noun)}`;
}

/**
 * @param {number} ns
 * @returns {[number, string]} the largest unit that ns fills
 */
function timeUnit(ns) {
  if (ns >= 999.5e6) return [1e9, "s"];
  if (ns >= 999.5e3) return [1e6, "ms"];
  return ns >= 999.5 ? [1e3, "µs"] : [1, "ns"];
}

/** @param {number} ns */
function formatTime(ns) {
  const [size, unit] = timeUnit(ns);
  const value = ns / size;
  return `${value.toFixed(size === 1 || value >= 99.95 ? 0 : value >= 9.995 ? 1 : 2)} ${unit}`;
}

/**
 * A point in time, with enough digits to tell it from one that is `step` away.
 * @param {number} ns
 * @param {number} step
 */
function formatInstant(ns, step) {
  if (ns === 0) return "0";
  const [size, unit] = timeUnit(ns);
  const digits = Math.ceil(Math.log10(size / Math.max(step, 1)) - 1e-9);
  return `${(ns / size).toFixed(Math.max(0, digits))} ${unit}`;
}

/**
 * @param {number} part
 * @param {number} whole
 */
function formatShare(part, whole) {
  const percent = whole ? (100 * part) / whole : 0;
  return percent > 0 && percent < 0.05 ? "<0.1%" : `${percent.toFixed(1)}%`;
}

/**
 * Names in a program tend to begin alike, so scopes and then words go from the left.
 * @param {string} name
 * @param {number} room in characters
 */
function shortened(name, room) {
  while (name.length > room && name.includes("::")) name = name.slice(name.indexOf("::") + 2);
  if (name.length <= room) return name;
  const lastWords = name.slice(-room).match(/_+(.{4,})/);
  if (lastWords) return `…${lastWords[1]}`;
  return `${name.slice(0, room - 1)}…`;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {(Node | string)[]} children
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} colour the name of a CSS variable */
function swatch(colour) {
  const made = element("span", "swatch");
  made.style.background = `var(${colour})`;
  return made;
}

/** @param {number} fraction */
function meter(fraction) {
  const fill = element("span", "");
  fill.style.width = `${100 * (fraction || 0)}%`;
  return element("span", "meter", fill);
}

/**
 * @param {string} text
 * @param {string} query in lower case
 * @returns {(Node | string)[]} the text, with the first match marked
 */
function marked(text, query) {
  const from = query ? text.toLowerCase().indexOf(query) : -1;
  if (from < 0) return [text];
  const to = from + query.length;
  return [text.slice(0, from), element("mark", "", text.slice(from, to)), text.slice(to)];
}

/** @param {number} share from 0 to 1 */
function formatProgress(share) {
  return `${Math.floor(100 * share)}%`;
}
