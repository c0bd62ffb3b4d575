// Draws the overview's plots from the data that plot_data.py put in the page.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const cellAt = new Map(data.cells.map((cell) => [`${cell.solver} ${cell.f} ${cell.n}`, cell]));
const cellOf = (solver, problem) => cellAt.get(`${solver} ${problem.f} ${problem.n}`);
const distinct = (values) => [...new Set(values)];
const checked = (name) => document.querySelector(`input[name=${name}]:checked`).value;
const tab = () => data.tabs[checked("tab")];
const problems = () => data.problems.filter((problem) => tab().dimensions.includes(problem.n));
const number = (value) => (value === null ? "∞" : Math.round(value).toLocaleString("en-US"));

// Plotly reads tags and entities in any text.
const asText = (text) => text.replace(/[&<>]/g, (c) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[c]);

// A long label would squeeze its plot, so it is broken, between words where it has them.
const labelLines = (solver) => data.solvers[solver].label.match(/.{1,26}(\s|$)|.{1,26}/gu) ?? [""];
const solverName = (solver) => labelLines(solver).map(asText).join("<br>");

function problemName(problem) {
  const dimensions = problems().filter((other) => other.f === problem.f).length;
  return dimensions > 1 ? `${problem.name}, ${problem.n}-D` : problem.name;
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

function solverLine(solver, line = {}) {
  const { color, dash } = data.solvers[solver];
  return { name: solverName(solver), uid: `solver${solver}`, line: { color, dash, width: 2, ...line } };
}

// A logarithmic axis with a tick at each power of ten, or at 1, 2 and 5 if there are few of those.
function logAxis(values) {
  const positive = values.filter((value) => value > 0);
  const span = positive.reduce((a, b) => Math.max(a, b), 0) / positive.reduce((a, b) => Math.min(a, b), Infinity);
  if (span > 1e8) return { type: "log" };
  if (span > 100) return { type: "log", dtick: 1 };
  return { type: "log", tickformat: "~g", minorloglabels: "complete", ...(span > 4 && { dtick: "D2" }) };
}

// Adds up the cells' histograms, so that each problem weighs the same.
function ecdfCurve(solver, chosen, count, targets, { scale = 1, width = 2 } = {}) {
  const steps = new Map();
  let end = 0;
  for (const problem of chosen) {
    const ecdf = cellOf(solver, problem).ecdf[count];
    const [pairs, ...bins] = ecdf[targets];
    for (let i = 0; i < bins.length; i += 2) {
      steps.set(bins[i], (steps.get(bins[i]) ?? 0) + bins[i + 1] / pairs / chosen.length);
    }
    end = Math.max(end, ecdf.end, 1 / problem.n);
  }
  const edges = [...steps.keys()].sort((a, b) => a - b);
  const x = edges.map((bin) => Math.min(10 ** (bin / data.binsPerDecade), end));
  let share = 0;
  const y = edges.map((bin) => (share += steps.get(bin)));
  return {
    ...solverLine(solver, { shape: "hv", width }),
    x: [x[0] ?? Math.min(1, end), ...x, end].map((value) => value * scale),
    y: [0, ...y, share],
    mode: "lines+markers",
    marker: { symbol: "x", size: [0, ...x.map(() => 0), 8], line: { width: 0 }, opacity: 1 },
    hovertemplate: `%{y:.1%} within %{x:.3~r} (${count})`,
  };
}

function drawEcdf() {
  const [group, constraints, targets] = ["group", "constraints", "targets"].map((id) => byId(id).value);
  const count = checked("count");
  const chosen = problems().filter(
    (p) => ["", p.title, ...p.groups].includes(group) && ["", p.m].includes(constraints),
  );
  const curves = chosen.length ? tab().order.map((solver) => ecdfCurve(solver, chosen, count, targets)) : [];
  const budgets = count === "f+g" ? tab().dimensions.map((n) => data.budgets[n]).filter(Boolean) : [];
  plot(byId("ecdf"), curves, {
    xaxis: { ...logAxis(curves.flatMap((curve) => curve.x)), title: { text: `${count} evaluations / dimension` } },
    yaxis: { range: [-0.01, 1.02], title: { text: targets === "all" ? "share of targets" : "share of runs" } },
    showlegend: true,
    legend: { uirevision: "kept" },
    shapes: distinct(budgets).map((budget) => ({
      ...vertical(budget),
      label: { text: "shared budget", textposition: "end", textangle: -90, xanchor: "right", yanchor: "top" },
    })),
    annotations: chosen.length ? [] : message("No function matches both choices."),
  });
}

// Replaces a container's plots with so many empty ones.
function panels(container, length) {
  for (const old of container.children) Plotly.purge(old);
  container.replaceChildren(...Array.from({ length }, () => document.createElement("div")));
  return container.children;
}

const panelTitle = (text) => ({ text: asText(text), font: { size: 13 } });

function drawEachProblem() {
  if (!byId("each-problem")) return;
  const elements = panels(byId("each-problem"), problems().length);
  problems().forEach((problem, k) => {
    const curves = tab().order.flatMap((solver) =>
      Object.entries({ f: 2.5, g: 1 }).map(([count, width]) => ({
        ...ecdfCurve(solver, [problem], count, "last", { scale: problem.n, width }),
        uid: `${count}${solver}`,
      })),
    );
    // A solver without a success would stretch the axis to 1.
    for (const curve of curves) if (curve.x.length === 2) curve.x[0] = curve.x[1];
    plot(elements[k], curves, {
      title: panelTitle(`${problem.name}, ${problem.n}-D`),
      xaxis: logAxis(curves.flatMap((curve) => curve.x)),
      yaxis: { range: [-0.03, 1.03] },
      showlegend: false,
    });
  });
}

// A row for each solver and a column for each problem.
function artGrid() {
  const [count, target] = [checked("count"), byId("target").value];
  const grid = tab().order.map((solver) =>
    problems().map((problem) => {
      const cell = cellOf(solver, problem);
      return { solver, problem, art: cell.art[count][target], successes: cell.successes[target], runs: cell.runs };
    }),
  );
  grid[0].forEach((_, column) => {
    const best = Math.min(...grid.map((row) => row[column].art ?? Infinity));
    for (const entry of grid.map((row) => row[column])) {
      entry.best = entry.art === best;
      entry.ratio = entry.art === null ? null : Math.max(entry.art, 1) / Math.max(best, 1);
      entry.text = `${number(entry.art)} (${entry.successes}/${entry.runs})`;
    }
  });
  return grid;
}

function drawMap() {
  const grid = artGrid();
  const each = (value) => grid.map((row) => row.map(value));
  const byArt = byId("colour").value === "art";
  const shades = ["#0b4a82", "#1f8fa3", "#7cc67c", "#f7e27a"];
  const scale = (colors) => colors.map((color, k) => [k / (colors.length - 1), color]);
  const tiles = { type: "heatmap", xgap: 1, ygap: 1, hoverongaps: false, hoverinfo: "text" };
  const text = each((e) => asText(`${data.solvers[e.solver].label} on ${e.problem.title}, ${e.problem.n}-D`) + `<br>aRT ${e.text}`);
  const colorbar = { thickness: 10, lenmode: "pixels", len: 90, outlinewidth: 0 };
  const colours = byArt
    ? {
        z: each((e) => e.ratio && Math.log10(e.ratio)),
        zmax: 2,
        colorscale: scale(shades),
        colorbar: { ...colorbar, tickvals: [0, 1, 2], ticktext: ["best", "10×", "≥100×"] },
      }
    : {
        z: each((e) => e.successes / e.runs || null),
        zmax: 1,
        colorscale: scale([...shades].reverse()),
        colorbar: { ...colorbar, tickvals: [0, 0.5, 1], tickformat: ".0%" },
      };
  const best = grid.flatMap((row, y) => row.flatMap((entry, x) => (entry.best ? [[x, y]] : [])));
  const ticks = (ticktext) => ({ tickvals: ticktext.map((_, k) => k), ticktext, showgrid: false, fixedrange: true });
  const lines = Math.max(...tab().order.map((solver) => labelLines(solver).length));
  const height = Math.max(150, 70 + Math.max(26, 11 * lines) * grid.length);
  byId("map").style.height = `${height}px`;
  plot(
    byId("map"),
    [
      { ...tiles, text, z: each((e) => (e.successes ? null : 0)), colorscale: scale(["#e6e8ec", "#e6e8ec"]), showscale: false },
      { ...tiles, text, zmin: 0, ...colours },
      { x: best.map(([x]) => x), y: best.map(([, y]) => y), mode: "markers", marker: { color: "#fff", size: 5 }, hoverinfo: "skip" },
    ],
    {
      height,
      xaxis: {
        ...ticks(problems().map((p) => asText(problemName(p)))),
        range: [-0.5, grid[0].length - 0.5],
        tickfont: { size: grid[0].length > 30 ? 9 : 12 },
      },
      yaxis: { ...ticks(tab().order.map(solverName)), range: [grid.length - 0.5, -0.5] },
      showlegend: false,
      shapes: objectiveBorders(),
      annotations: objectiveNames(),
    },
  );
  fillArtTable(grid);
}

// On COCO's suite, neighbouring functions share their objective.
const objectives = () => problems().map((problem) => problem.groups[1]);

function objectiveBorders() {
  return objectives().flatMap((name, k, all) =>
    k && name !== all[k - 1] ? [{ ...vertical(k - 0.5), line: { color: "#fff", width: 5 } }] : [],
  );
}

function objectiveNames() {
  const all = objectives();
  return distinct(all.filter(Boolean)).map((text) => ({
    text,
    x: (all.indexOf(text) + all.lastIndexOf(text)) / 2,
    y: 1,
    yref: "paper",
    yanchor: "bottom",
    showarrow: false,
    font: { size: 11 },
  }));
}

function fillArtTable(grid) {
  const table = byId("art-table");
  const add = (row, tag, textContent, className = "") =>
    row.append(Object.assign(document.createElement(tag), { textContent, className }));
  table.replaceChildren();
  const head = table.createTHead().insertRow();
  for (const title of ["", ...tab().order.map((solver) => data.solvers[solver].label)]) add(head, "th", title);
  const body = table.createTBody();
  problems().forEach((problem, column) => {
    const row = body.insertRow();
    add(row, "th", `${problem.title}, ${problem.n}-D`, "text");
    for (const entries of grid) add(row, "td", entries[column].text, entries[column].best ? "best" : "");
  });
}

function drawScaling() {
  const [count, target] = [checked("count"), byId("target").value];
  const chosen = data.problems.filter((problem) => problem.title === byId("function").value);
  const x = chosen.map((problem) => problem.n);
  const curves = data.solvers.map((_, solver) => {
    const cells = chosen.map((problem) => cellOf(solver, problem));
    return {
      ...solverLine(solver),
      x,
      y: cells.map((cell) => (cell?.art[count][target] ? cell.art[count][target] / cell.n : null)),
      text: cells.map((cell) => cell && `${cell.successes[target]}/${cell.runs}`),
      mode: "lines+markers",
      hovertemplate: "%{y:.4~r}·n in %{x}-D, %{text} successes",
    };
  });
  const values = curves.flatMap((curve) => curve.y).filter(Boolean);
  plot(byId("scaling"), curves, {
    xaxis: { type: "log", tickvals: x, range: [x[0] / 1.2, x.at(-1) * 1.2].map(Math.log10), title: { text: "dimension" } },
    yaxis: { ...logAxis(values), title: { text: `aRT in ${count} / dimension` }, visible: values.length > 0 },
    showlegend: true,
    legend: { uirevision: "kept" },
    annotations: values.length ? [] : message("No run reached this target."),
  });
}

// Each trace is a script that calls this.
function showTrace(index, trace) {
  if (String(index) !== byId("trace").value) return;
  const elements = panels(byId("trace-panels"), trace.series.length);
  trace.series.forEach(({ name, log, lines }, k) => {
    const curves = lines.map((y, component) => ({
      x: trace.evaluations,
      y: log ? y.map((value) => value || null) : y,
      name: asText(lines.length > 1 ? `${name}[${component}]` : name),
      mode: y.length > 1 && y.every(Boolean) ? "lines" : "lines+markers", // a lone point has no line
      line: { width: 1.3 },
      marker: { size: 2.5 },
    }));
    plot(elements[k], curves, {
      title: panelTitle(name),
      xaxis: { exponentformat: "SI" },
      yaxis: log ? logAxis(lines.flat()) : {},
      shapes: trace.restarts.slice(0, 50).map(vertical),
      showlegend: false,
    });
  });
}

function loadTrace() {
  const src = `assets/trace-${byId("trace").value}.js`;
  document.head.append(Object.assign(document.createElement("script"), { src }));
}

function addOptions(parent, texts) {
  parent.append(...distinct(texts).map((text) => new Option(text, text)));
}

function setUp() {
  const all = data.problems;
  for (const id of ["group", "constraints"]) byId(id).append(new Option("all", ""));
  for (const [label, texts] of [
    ["Groups", all.map((p) => p.groups[0])],
    ["Objectives", all.map((p) => p.groups[1])],
    ["Functions", all.map((p) => p.title)],
  ]) {
    if (!texts[0]) continue;
    const group = Object.assign(document.createElement("optgroup"), { label });
    addOptions(group, texts);
    byId("group").append(group);
  }
  addOptions(byId("constraints"), all.map((p) => p.m).sort((a, b) => parseInt(a) - parseInt(b) || 0));
  addOptions(byId("function"), all.map((p) => p.title));
  byId("target").append(...data.targets.map((text, k) => new Option(text, k, false, true)));
  byId("target").value = data.targets.length - 1;
  const legendHeight = data.solvers.reduce((sum, _, solver) => sum + 8 + 16 * labelLines(solver).length, 0);
  for (const id of ["ecdf", "scaling"]) byId(id).style.height = `${Math.max(360, 90 + legendHeight)}px`;

  const showTables = () => {
    for (const table of document.querySelectorAll("[data-tab]")) {
      table.hidden = table.dataset.tab !== checked("tab") || table.dataset.count !== checked("count");
    }
  };
  const redraws = {
    tab: [showTables, drawEcdf, drawEachProblem, drawMap],
    count: [showTables, drawEcdf, drawMap, drawScaling],
    group: [drawEcdf],
    constraints: [drawEcdf],
    targets: [drawEcdf],
    colour: [drawMap],
    target: [drawMap, drawScaling],
    function: [drawScaling],
    ...(byId("trace") && { trace: [loadTrace] }),
  };
  for (const [id, draws] of Object.entries(redraws)) {
    for (const draw of draws) byId(id).addEventListener("change", () => draw());
  }
  for (const draw of distinct(Object.values(redraws).flat())) draw();
  byId("map").on("plotly_click", ({ points }) => {
    byId("function").value = problems()[points[0].x].title;
    drawScaling();
  });
}

setUp();
