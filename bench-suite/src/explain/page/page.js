// Draws the frames that `film.rs` and `picture.rs` made. Data reaches the page only as text nodes.

/** @typedef {{ name: string, len: number, capacity: number, parts: [string, number][], state: string }} Box */
/** @typedef {{ label: string, boxes: Box[], open: number }} Row The next row shows the inside of box `open`. */
/** @typedef {[kind: string, size: number, state?: string]} Part */
/** @typedef {{ name: string, lines: Part[][], isHere: boolean }} Lane */
/** @typedef {{ title: string, rows?: Row[], bars?: Lane[] }} Panel */
/** @typedef {{ reads: number, where: string, text: string }} Step */
/** @typedef {{ name: string, text: string, lines: string[][] }} Section */
/**
 * @typedef {object} Frame
 * @property {?string} chapter
 * @property {string} when
 * @property {string} title
 * @property {string} text
 * @property {Panel[]} panels
 * @property {?string[]} [hashes]
 * @property {[lookup: number, step: number]} [step]
 */

/** @type {Record<string, string>} */
const LEGEND = {
  ram: "in RAM",
  cells: "in a node's array",
  bottom: "in the log and a bottom gadget",
  top: "in the log and the top gadget",
  moving: "in the log, being flushed",
  tail: "only in the tail block or buffer page",
  table: "in a base gadget's table",
  run: "a run on disk",
  young: "young log: records as they came, found through the bar above",
  frozen: "a log that is being rebuilt",
  base: "base: records in hash order, with no index",
  here: "where it happens",
  target: "about to receive",
  fresh: "new since the last step",
};

/** @type {{ heading: string, frames: Frame[], lookups: Step[][], sections: Section[] }} */
const data = JSON.parse(byId("data").textContent ?? "");
const slider = /** @type {HTMLInputElement} */ (byId("slider"));
const chapters = data.frames.flatMap(({ chapter }, at) => (chapter ? [{ at, button: make("button", "", chapter) }] : []));
const longestLine = data.frames
  .flatMap((frame) => frame.panels.flatMap((panel) => (panel.bars ?? []).flatMap((lane) => lane.lines)))
  .reduce((most, line) => Math.max(most, total(line)), 1);
let current = 0;

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * @param {string} tag
 * @param {string} classes
 * @param {...(Node | string)} children
 * @returns {HTMLElement}
 */
function make(tag, classes, ...children) {
  const element = document.createElement(tag);
  element.className = classes;
  element.append(...children);
  return element;
}

/**
 * @param {number} count
 * @returns {string}
 */
function figure(count) {
  return count.toLocaleString("en-US");
}

/**
 * @param {Part[]} parts
 * @returns {number}
 */
function total(parts) {
  return parts.reduce((sum, [, size]) => sum + size, 0);
}

/**
 * @param {Part[]} parts
 * @param {number} full The size that fills the bar.
 * @returns {HTMLElement}
 */
function drawBar(parts, full) {
  const drawn = parts.filter(([, size, state]) => size > 0 || state).map(([kind, size, state]) => {
    const part = make("span", `${kind} ${state ?? ""}`);
    part.style.width = `${(100 * size) / Math.max(full, total(parts))}%`;
    if (kind in LEGEND) part.title = `${figure(size)}: ${LEGEND[kind]}`;
    return part;
  });
  return make("div", "bar", ...drawn);
}

/**
 * The wedge from a row's open box to the row below.
 * @param {Row} row
 * @returns {HTMLElement}
 */
function drawFan({ boxes, open }) {
  const space = "http://www.w3.org/2000/svg";
  const [svg, wedge] = [document.createElementNS(space, "svg"), document.createElementNS(space, "polygon")];
  const inset = boxes.length === 1 ? 0.45 : 0.1;
  svg.setAttribute("viewBox", `0 0 ${boxes.length} 1`);
  svg.setAttribute("preserveAspectRatio", "none");
  wedge.setAttribute("points", `${open + inset},0 ${open + 1 - inset},0 ${boxes.length},1 0,1`);
  svg.append(wedge);
  return make("div", "fan", svg);
}

/**
 * @param {Row} row
 * @returns {HTMLElement}
 */
function drawRow({ label, boxes }) {
  const isCrowded = boxes.length > 9;
  const drawn = boxes.map(({ name, len, capacity, parts, state }) => {
    const brief = isCrowded && len >= 1e4 ? len.toLocaleString("en-US", { notation: "compact" }) : figure(len);
    const count = boxes.length > 5 ? brief : `${figure(len)} of ${figure(capacity)}`;
    return make("div", `box ${state}`, make("div", "", make("b", "", name), count), drawBar(parts, capacity));
  });
  return make("div", "row", make("div", "label", label), make("div", isCrowded ? "boxes crowded" : "boxes", ...drawn));
}

/**
 * @param {Panel} panel
 * @returns {HTMLElement}
 */
function drawPanel({ title, rows = [], bars = [] }) {
  const nested = rows.flatMap((row, at) => (at + 1 < rows.length ? [drawRow(row), drawFan(row)] : [drawRow(row)]));
  const lanes = bars.map(({ name, lines, isHere }) =>
    make("div", isHere ? "lane chosen" : "lane", name, make("div", "", ...lines.map((line) => drawBar(line, longestLine)))),
  );
  return make("section", "panel", make("h3", "", title), ...nested, ...lanes);
}

/**
 * @param {string[][]} lines The titles, and then each row.
 * @returns {HTMLElement}
 */
function drawTable(lines) {
  /** @type {(column: number) => boolean} */
  const isFigure = (column) => lines.slice(1).every((line) => /^[\d-]/.test(line[column]));
  const rows = lines.map((line, at) =>
    make("tr", "", ...line.map((text, column) => make(at ? "td" : "th", isFigure(column) ? "figure" : "", text))),
  );
  return make("table", "", ...rows);
}

/**
 * @param {[lookup: number, step: number]} place
 * @returns {HTMLElement}
 */
function drawSteps([lookup, now]) {
  const lines = data.lookups[lookup].map(({ reads, where, text }) => [reads ? figure(reads) : "-", where, text]);
  const table = drawTable([["reads (- is RAM or cache)", "where", "step"], ...lines]);
  [...table.children].slice(1 + now).forEach((row, after) => row.classList.add(after ? "later" : "now"));
  return table;
}

/**
 * @param {number} wanted
 * @returns {void}
 */
function show(wanted) {
  current = Math.max(0, Math.min(data.frames.length - 1, Math.trunc(wanted) || 0));
  const frame = data.frames[current];
  byId("when").textContent = frame.when;
  byId("title").textContent = frame.title;
  byId("text").textContent = frame.text;
  byId("hashes").replaceChildren(...(frame.hashes ?? []).map((bits) => make("code", "", bits)));
  byId("panels").replaceChildren(...frame.panels.map(drawPanel));
  byId("steps").replaceChildren(...(frame.step ? [drawSteps(frame.step)] : []));
  const now = /** @type {?HTMLElement} */ (byId("steps").querySelector(".now"));
  byId("steps").scrollTop = (now?.offsetTop ?? 0) - byId("steps").clientHeight / 2;
  const used = Object.entries(LEGEND).filter(([kind]) => byId("panels").querySelector(`.${kind}`));
  byId("legend").replaceChildren(...used.map(([kind, text]) => make("li", "", make("span", kind), text)));
  byId("counter").textContent = `step ${current + 1} of ${data.frames.length}`;
  byId("back").toggleAttribute("disabled", current === 0);
  byId("next").toggleAttribute("disabled", current === data.frames.length - 1);
  slider.value = String(current);
  const chapter = chapters.findLast(({ at }) => at <= current);
  chapters.forEach((each) => each.button.setAttribute("aria-current", String(each === chapter)));
}

/** @returns {void} */
function startPlayer() {
  const [panel] = data.frames[0].panels;
  if (panel) byId(panel.rows ? "about-tree" : "about-parts").hidden = false;
  byId("chapters").append(...chapters.map(({ button }) => make("li", "", button)));
  chapters.forEach(({ at, button }) => button.addEventListener("click", () => show(at)));
  byId("back").addEventListener("click", () => show(current - 1));
  byId("next").addEventListener("click", () => show(current + 1));
  slider.max = String(data.frames.length - 1);
  slider.addEventListener("input", () => show(Number(slider.value)));
  document.addEventListener("keydown", ({ key, target, altKey }) => {
    const move = Number(key === "ArrowRight") - Number(key === "ArrowLeft");
    if (move && target !== slider && !altKey) show(current + move);
  });
  show(Number(location.hash.slice(1)) - 1);
}

document.title = data.heading;
byId("heading").textContent = data.heading;
for (const { name, text, lines } of data.sections) {
  const table = lines.length > 1 ? [drawTable(lines)] : [];
  byId("sections").append(make("section", "", make("h2", "", name), make("p", "", text), ...table));
}
if (data.frames.length > 0) startPlayer();
else byId("player").hidden = true;
