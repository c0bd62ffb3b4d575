// What the overview's plots share: the page's data, the reader's choices, and Plotly's settings.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const cellAt = new Map(data.cells.map((cell) => [`${cell.solver} ${cell.f} ${cell.n}`, cell]));
const cellOf = (solver, problem) => cellAt.get(`${solver} ${problem.f} ${problem.n}`);
const distinct = (values) => [...new Set(values)];
const checked = (name) => document.querySelector(`input[name=${name}]:checked`).value;
const tab = () => data.tabs[checked("tab")];
const problems = () => data.problems.filter((problem) => tab().dimensions.includes(problem.n));
const unit = (count) => (count === "simulations" || (count === "f" && data.budgetCount === "f") ? "simulations" : `${count} evaluations`);
const number = (value) => (value === null ? "∞" : Math.round(value).toLocaleString("en-US"));

// Plotly reads tags and entities in any text.
const asText = (text) => text.replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);

// A long label would squeeze its plot, so it is broken, between words where it has them.
const linesOf = (label, most = 26) => label.match(new RegExp(`.{1,${most}}(\\s|$)|.{1,${most}}`, "gu")) ?? [""];
const labelLines = (solver) => linesOf(data.solvers[solver].label);
const solverName = (solver) => labelLines(solver).map(asText).join("<br>");

function problemName(problem) {
  const dimensions = problems().filter((other) => other.f === problem.f).length;
  const name = problem.name.length > 24 ? `${problem.name.slice(0, 23)}…` : problem.name;
  return dimensions > 1 ? `${name}, ${problem.n}-D` : name;
}

function plot(element, traces, layout) {
  const axis = { gridcolor: "#e9ecf1", zeroline: false, automargin: true, exponentformat: "power" };
  Plotly.react(
    element,
    traces,
    {
      font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
      margin: { l: 50, r: 10, t: 24, b: 40 },
      hoverlabel: { namelength: -1 },
      ...layout,
      xaxis: { ...axis, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    },
    {
      responsive: true,
      displaylogo: false,
      modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]],
      toImageButtonOptions: { format: "svg" },
    },
  );
}

function message(text) {
  return [{ text, xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false }];
}

function vertical(x) {
  return { type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { dash: "dot", width: 1 } };
}

// Of very many solvers, all but the best are grey and lie behind. The reader may pick one out.
const isPicked = (solver) => byId("highlight")?.value === String(solver);
const isGrey = (solver) => Boolean(data.solvers[solver].grey) && !isPicked(solver);
const colourOf = (solver) => (isPicked(solver) ? "#000000" : data.solvers[solver].color);
const greyFirst = (solvers) => [...solvers.filter(isGrey), ...solvers.filter((solver) => !isGrey(solver))];

function solverLine(solver, line = {}) {
  return {
    name: solverName(solver),
    uid: `solver${solver}`,
    legendgroup: `solver${solver}`,
    showlegend: !isGrey(solver),
    line: { color: colourOf(solver), dash: data.solvers[solver].dash, width: 2, ...line, ...(isGrey(solver) && { width: 1 }) },
  };
}

// The area between two step curves, which is shown and hidden with its solver's curve.
function band(solver, x, lower, upper) {
  if (isGrey(solver) || x.length < 2) return [];
  const corners = (y) => x.flatMap((at, k) => (k ? [`${at},${y[k - 1]}`, `${at},${y[k]}`] : [`${at},${y[0]}`]));
  const path = `M${[...corners(lower), ...corners(upper).reverse()].join("L")}Z`;
  const style = { fillcolor: colourOf(solver), opacity: 0.11, line: { width: 0 }, layer: "between" };
  return [{ type: "path", path, legendgroup: `solver${solver}`, ...style }];
}

// Unsigned little-endian numbers of one or two bytes, from Base64.
function decoded(text, bytes) {
  const raw = atob(text);
  const numbers = new Uint16Array(raw.length / bytes);
  for (let k = 0; k < numbers.length; k++) {
    numbers[k] = bytes === 1 ? raw.charCodeAt(k) : raw.charCodeAt(2 * k) + 256 * raw.charCodeAt(2 * k + 1);
  }
  return numbers;
}

// A cell's runs, each with the bins of some of its costs. A run that is left out has none.
function binsOf(cell, count, first, length) {
  const bytes = data.binsPerDecade <= 20 ? 1 : 2;
  const [codes, top] = [decoded(cell.costs[count], bytes), 256 ** bytes - 1];
  const width = codes.length / cell.runs;
  return Array.from({ length: cell.runs }, (_, run) => [...codes.subarray(run * width + first, run * width + first + length)])
    .filter((own) => own[0] !== top)
    .map((own) => own.map((code) => (code === top - 1 ? Infinity : code - 2 * data.binsPerDecade)));
}

// A logarithmic axis with a tick at each power of ten, or at 1, 2 and 5 if there are few of those.
function logAxis(values) {
  const positive = values.filter((value) => value > 0);
  const span = positive.reduce((a, b) => Math.max(a, b), 0) / positive.reduce((a, b) => Math.min(a, b), Infinity);
  if (span > 1e8) return { type: "log" };
  if (span > 100) return { type: "log", dtick: 1 };
  return { type: "log", tickformat: "~g", minorloglabels: "complete", ...(span > 4 && { dtick: "D2" }) };
}

// Replaces a container's plots with so many empty ones.
function panels(container, length) {
  for (const old of container.children) Plotly.purge(old);
  container.replaceChildren(...Array.from({ length }, () => document.createElement("div")));
  return container.children;
}

// Draws a container's plots one at a time, so that the page answers meanwhile.
function inTurn(items, container, draw) {
  const elements = [...panels(container, items.length)];
  const next = (k) => {
    if (!elements[k]?.isConnected) return; // all are drawn, or a later choice has replaced them
    draw(items[k], elements[k]);
    setTimeout(next, 0, k + 1);
  };
  setTimeout(next, 0, 0);
}

const panelTitle = (text) => ({ text: asText(text).replaceAll("\n", "<br>"), font: { size: 13 } });

// A plot with a curve for each solver. Its legend goes below it where there is no room beside it.
function plotSolvers(element, curves, layout) {
  const legendHeight = data.solvers.reduce((sum, _, solver) => sum + (isGrey(solver) ? 0 : 6 + 16 * labelLines(solver).length), 0);
  const below = element.clientWidth < 480;
  const height = below ? 320 + legendHeight : Math.max(360, 90 + legendHeight);
  element.style.height = `${height}px`;
  plot(element, curves, {
    ...layout,
    height,
    showlegend: true,
    legend: { uirevision: "kept", tracegroupgap: 0, ...(below && { x: 0, y: -0.24, yanchor: "top" }) },
    ...(below && { margin: { l: 46, r: 10, t: 24, b: 70 + legendHeight } }),
  });
}

// Many problems are shown a page at a time. This lists the pages of the present tab.
function listPages(select, size) {
  const all = problems();
  const starts = Array.from({ length: Math.ceil(all.length / size) }, (_, page) => page * size);
  const title = (part) => [part[0], part.at(-1)].map((p) => `${p.name} (${p.n}-D)`).join(" to ");
  select.replaceChildren(...starts.map((start) => new Option(title(all.slice(start, start + size)), start)));
  select.dataset.size = size;
  select.parentElement.hidden = starts.length < 2;
}

const pageOf = (select) => problems().slice(+select.value, +select.value + +select.dataset.size);
