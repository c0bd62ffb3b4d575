// Draws the overview's curves from the data that plot_data.py put in the page.
"use strict";

// `columns` is the first of a run's costs that count, and their number.
function distributionOf(solver, chosen, count, columns) {
  const samples = chosen.map((problem) => binsOf(cellOf(solver, problem), count, ...columns));
  return distribution(samples.filter((runs) => runs.length));
}

function ecdfCurve(solver, chosen, count, targets, { scale = 1, width = 2 } = {}) {
  const end = Math.max(...chosen.map((problem) => Math.max(cellOf(solver, problem).end[count], 1 / problem.n)));
  const steps = distributionOf(solver, chosen, count, targets === "all" ? [0, data.allTargets] : [data.allTargets - 1, 1]);
  const x = [...steps.x.map((edge) => Math.min(edge, end)), end].map((value) => value * scale);
  const toEnd = (y) => [...y, y.at(-1) ?? 0];
  const ends = !isGrey(solver) && intervals(steps);
  const curve = {
    ...solverLine(solver, { shape: "hv", width }),
    x: [steps.x.length ? x[0] : Math.min(1, end) * scale, ...x],
    y: [0, ...toEnd(steps.y)],
    mode: "lines+markers",
    marker: { symbol: "x", size: [...x.map(() => 0), 8], line: { width: 0 }, opacity: 1 },
    hovertemplate: `%{y:.1%} within %{x:.3~r} (${count})`,
  };
  return { curve, shapes: ends ? band(solver, x, ...ends.map(toEnd)) : [] };
}

function drawEcdf() {
  const [group, constraints, targets] = ["group", "constraints", "targets"].map((id) => byId(id).value);
  const count = checked("count");
  const chosen = problems().filter(
    (p) => ["", p.title, ...p.groups].includes(group) && ["", p.m].includes(constraints),
  );
  const drawn = chosen.length ? greyFirst(tab().order).map((solver) => ecdfCurve(solver, chosen, count, targets)) : [];
  const curves = drawn.map(({ curve }) => curve);
  const budgets = count === data.budgetCount ? tab().dimensions.map((n) => data.budgets[n]).filter(Boolean) : [];
  plotSolvers(byId("ecdf"), curves, {
    xaxis: { ...logAxis(curves.flatMap((curve) => curve.x)), title: { text: `${unit(count)} / dimension` } },
    yaxis: { range: [-0.01, 1.02], title: { text: targets === "all" ? "share of targets" : "share of runs" } },
    shapes: distinct(budgets).map((budget) => ({
      ...vertical(budget),
      label: { text: "shared budget", textposition: "end", textangle: -90, xanchor: "right", yanchor: "top" },
    })).concat(drawn.flatMap(({ shapes }) => shapes)),
    annotations: chosen.length ? [] : message("No function matches both choices."),
  });
}

function drawProfiles() {
  const [count, solvers] = [checked("count"), greyFirst(tab().order)];
  const titles = { data: `${unit(count)} / (n + 1)`, performance: `${unit(count)} over the best solver's` };
  for (const [kind, text] of Object.entries(titles)) {
    const column = data.allTargets + (kind === "data" ? 0 : data.tolerances) + +byId("tolerance").value;
    const steps = solvers.map((solver) => distributionOf(solver, problems(), count, [column, 1]));
    const values = steps.flatMap(({ x }) => x);
    const [left, right] = [Math.min(1, ...values), 2 * Math.max(1, ...values)];
    const curves = steps.map(({ x, y }, k) => ({
      ...solverLine(solvers[k], { shape: "hv" }),
      x: [left, ...x, right],
      y: [x[0] === left ? y[0] : 0, ...y, y.at(-1) ?? 0],
      mode: "lines",
      hovertemplate: "%{y:.1%} within %{x:.3~r}",
    }));
    plotSolvers(byId(`${kind}-profile`), curves, {
      title: panelTitle(`${kind[0].toUpperCase()}${kind.slice(1)} profile`),
      xaxis: { ...logAxis([left, right]), title: { text } },
      yaxis: { range: [-0.01, 1.02], title: { text: "share of runs" } },
      annotations: steps[0].shares.length ? [] : message("The target stopped the runs too early for this τ.<br>Run them with --target 0."),
    });
  }
}

function drawEachProblem() {
  if (!byId("each-problem")) return;
  const chosen = pageOf(byId("panel-page"));
  const elements = panels(byId("each-problem"), chosen.length);
  chosen.forEach((problem, k) => {
    const drawn = greyFirst(tab().order).flatMap((solver) =>
      Object.entries({ f: 2.5, g: 1 }).map(([count, width]) => ecdfCurve(solver, [problem], count, "last", { scale: problem.n, width })),
    );
    const curves = drawn.map(({ curve }, number) => ({ ...curve, uid: `curve${number}` }));
    // A solver without a success would stretch the axis to 1.
    for (const curve of curves) if (curve.x.length === 2) curve.x[0] = curve.x[1];
    plot(elements[k], curves, {
      title: panelTitle(linesOf(`${problem.name}, ${problem.n}-D`).join("\n")),
      xaxis: logAxis(curves.flatMap((curve) => curve.x)),
      yaxis: { range: [-0.03, 1.03] },
      shapes: drawn.flatMap(({ shapes }) => shapes),
      showlegend: false,
    });
  });
}

function drawGrids() {
  if (!byId("grids")) return;
  const elements = panels(byId("grids"), tab().grids.length);
  tab().grids.forEach(({ name, option, values, solvers, shares, lower, upper }, k) => {
    const numeric = values.every((value) => typeof value === "number");
    const texts = values.map((value) => asText(typeof value === "string" ? value : JSON.stringify(value)));
    const distance = (ends) => ends.map((end, j) => Math.abs((end ?? shares[j]) - shares[j]));
    const curve = {
      x: numeric ? values : [...values.keys()],
      y: shares,
      text: solvers.map(asText),
      mode: numeric ? "lines+markers" : "markers",
      error_y: { array: distance(upper), arrayminus: distance(lower), thickness: 1 },
      line: { color: "#0b5fa5" },
      hovertemplate: "%{text}: %{y:.1%}<extra></extra>",
    };
    const scale = values[0] > 0 && values.at(-1) >= 10 * values[0] && values.at(-1) - values.at(-2) > 2 * (values[1] - values[0]) ? logAxis(values) : {};
    plot(elements[k], [curve], {
      title: panelTitle(name),
      xaxis: { ...(numeric ? scale : { tickvals: curve.x, ticktext: texts }), title: { text: asText(option) } },
      yaxis: { title: { text: "share of targets" } },
    });
  });
}

function drawScaling() {
  if (!byId("scaling")) return;
  const [count, target] = [checked("count"), byId("target").value];
  const chosen = data.problems.filter((problem) => problem.title === byId("function").value);
  const x = chosen.map((problem) => problem.n);
  const curves = greyFirst([...data.solvers.keys()]).map((solver) => {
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
  plotSolvers(byId("scaling"), curves, {
    xaxis: { type: "log", tickvals: x, range: [x[0] / 1.2, x.at(-1) * 1.2].map(Math.log10), title: { text: "dimension" } },
    yaxis: { ...logAxis(values), title: { text: `aRT in ${count} / dimension` }, visible: values.length > 0 },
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

// Phones show no scroll bars, so a box says itself that it holds more than is in view.
function addScrollCue(box) {
  const cue = Object.assign(document.createElement("p"), { className: "cue", hidden: true });
  box.before(cue);
  const observer = new ResizeObserver(() => {
    const sideways = box.scrollWidth > box.clientWidth + 1 && "sideways for more columns →";
    const down = box.scrollHeight > box.clientHeight + 1 && "down for more rows ↓";
    cue.textContent = `Scroll ${[sideways, down].filter(Boolean).join(", and ")}`;
    cue.hidden = !sideways && !down;
  });
  for (const element of [box, ...box.children]) observer.observe(element);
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
  if (byId("function")) addOptions(byId("function"), all.map((p) => p.title));
  byId("target").append(...data.targets.map((text, k) => new Option(text, k, false, true)));
  byId("target").value = data.targets.length - 1;

  const showTables = () => {
    for (const table of document.querySelectorAll("[data-tab]")) {
      table.hidden = table.dataset.tab !== checked("tab") || ![checked("count"), ""].includes(table.dataset.count);
    }
  };
  const listAllPages = () => {
    listPages(byId("map-page"), 60);
    listPages(byId("convergence-page"), 12);
    if (byId("panel-page")) listPages(byId("panel-page"), 12);
  };
  const redraws = {
    tab: [showTables, listAllPages, drawEcdf, drawGrids, drawConvergence, drawProfiles, drawEachProblem, drawMap, drawMeanRanks],
    count: [showTables, drawEcdf, drawConvergence, drawProfiles, drawMap, drawScaling],
    highlight: [drawEcdf, drawConvergence, drawProfiles, drawEachProblem, drawScaling, drawMeanRanks],
    "convergence-page": [drawConvergence],
    tolerance: [drawProfiles],
    "panel-page": [drawEachProblem],
    "map-page": [drawMap],
    group: [drawEcdf],
    constraints: [drawEcdf],
    targets: [drawEcdf],
    colour: [drawMap],
    target: [drawMap, drawScaling],
    function: [drawScaling],
    ...(byId("trace") && { trace: [loadTrace] }),
  };
  for (const [id, draws] of Object.entries(redraws)) {
    for (const draw of draws) byId(id)?.addEventListener("change", () => draw());
  }
  for (const draw of distinct(Object.values(redraws).flat())) draw();
  byId("map").on("plotly_click", ({ points }) => {
    if (byId("function")) byId("function").value = pageOf(byId("map-page"))[points[0].x].title;
    drawScaling();
  });
  let width = innerWidth;
  addEventListener("resize", () => {
    if (width !== innerWidth) for (const draw of [drawEcdf, drawProfiles, drawMap, drawScaling]) draw();
    width = innerWidth;
  });
  document.querySelectorAll(".scroll").forEach(addScrollCue);
}

setUp();
