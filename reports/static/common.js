// What every page shares. These are classic scripts, because browsers load no modules from disk.
"use strict";

const PAGE = JSON.parse(document.getElementById("page-data").textContent);
const DASH = "–";
const MONTH_NAMES = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const byId = (id) => document.getElementById(id);
const isNull = (value) => value === null || value === undefined;
const pluck = (rows, key) => rows.map((row) => row[key]);

/** Data comes as an array for each column; this gives an object for each row. */
function rowsOf(columns) {
  const entries = Object.entries(columns);
  return entries[0][1].map((_, row) =>
    Object.fromEntries(entries.map(([name, values]) => [name, values[row]])));
}

/** An element. Strings become text nodes, so that a name can never become markup. */
function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (!isNull(value)) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter((child) => !isNull(child)));
  return node;
}

/** A table whose rows each start with a heading. A cell is text, an element or a ready <td>. */
function table(headings, rows, { left = 1 } = {}) {
  const cell = (content, place) =>
    content?.tagName === "TD" ? content : element(place ? "td" : "th", {}, content);
  const heading = (text, place) => element("th", { class: place < left ? "left" : null }, text);
  return element("div", { class: "scroll" }, element("table", {},
    element("thead", {}, element("tr", {}, headings.map(heading))),
    element("tbody", {}, rows.map((row) => element("tr", {}, row.map(cell))))));
}

const missing = (...why) => element("p", { class: "missing" }, ...why);

const numberFormats = [0, 1, 2, 3, 4].map((digits) => new Intl.NumberFormat("en", {
  minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative",
}));

function number(value, digits = 2) {
  return isNull(value) ? DASH : numberFormats[digits].format(value).replace("-", "−");
}

function percent(value, digits = 1) {
  return isNull(value) ? DASH : `${number(100 * value, digits)}%`;
}

const qValue = (q) => (q < 0.01 ? "q < 0.01" : `q = ${number(q)}`);

/** "2025-12-31" as "Dec 2025". */
function monthName(day) {
  return isNull(day) ? DASH : `${MONTH_NAMES[day.slice(5, 7) - 1]} ${day.slice(0, 4)}`;
}

const period = (first, last) =>
  (first === last ? monthName(first) : `${monthName(first)} to ${monthName(last)}`);

/** An identifier such as "stopped_reporting", as the start of a sentence. */
const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** The value of a measure, in the style that Python chose for it. */
function formatMeasure(value, { style, digits }) {
  if (isNull(value)) return DASH;
  if (style === "boolean") return value ? "yes" : "no";
  return style === "percent" ? percent(value, digits) : number(value, digits);
}

const dataFiles = new Map();
const arrived = new Map();

/** Each data file is a script that calls this, because browsers allow no fetch() from disk. */
function receiveData(name, content) {
  arrived.set(name, content);
}

function loadData(name) {
  if (!dataFiles.has(name)) {
    dataFiles.set(name, new Promise((resolve, reject) => {
      const script = element("script", { src: `${PAGE.folder}/${name}.js` });
      script.onload = () => resolve(arrived.get(name));
      script.onerror = () => reject(new Error(
        `${script.getAttribute("src")} is missing. Reload the page, as the report may have been ` +
        "rewritten; if you copied it, copy its whole folder."));
      document.head.append(script);
    }));
  }
  return dataFiles.get(name);
}

/**
 * Half-drawn figures under a new heading would look right and be wrong, so a failure hides them.
 * A listener on the window would not do: browsers mute the errors of scripts that are on disk.
 */
const guarded = (action) => async (...given) => {
  try {
    await action(...given);
  } catch (error) {
    byId("failure").textContent = `This page could not be drawn. ${error.message}`;
    byId("failure").hidden = false;
    throw error;
  }
};

/** Choices live after the # of the address, so that a view can be bookmarked or sent. */
const readChoices = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const choicesHash = (choices) =>
  `#${new URLSearchParams(Object.entries(choices).filter(([, value]) => value))}`;
const fundLink = (id, window) => `fund.html${choicesHash({ id, window })}`;
