// The plots of errors: convergence on each problem, and the solvers' mean ranks.
"use strict";

// The evaluations, and at each the lower quartile, the median and the upper quartile.
function quartilesOf(cell, count) {
  const floor = +data.targets.at(-1);
  const errors = [...decoded(cell.quartiles[count], 2)].map((code) => (code === 65535 ? Infinity : floor * 10 ** (code / 100)));
  const steps = errors.length / 3;
  const end = Math.max(cell.end[count] * cell.n, 1);
  const x = Array.from({ length: steps }, (_, k) => Math.min(10 ** (k / data.stepsPerDecade), end));
  return [x, ...[0, 1, 2].map((k) => errors.slice(k * steps, (k + 1) * steps))];
}

function drawConvergence() {
  const [chosen, count] = [pageOf(byId("convergence-page")), checked("count")];
  inTurn(chosen, byId("convergence"), (problem, element) => {
    const solvers = greyFirst(tab().order);
    const found = solvers.map((solver) => {
      const rows = quartilesOf(cellOf(solver, problem), count);
      return rows.map((row) => row.filter((_, step) => rows[1][step] < Infinity));
    });
    const medians = found.flatMap(([, , median]) => median).filter(Number.isFinite);
    const shown = found.flatMap(([, lower]) => lower);
    const [bottom, top] = [Math.min(...shown) / 2, 3 * Math.max(...shown, ...medians)];
    const curves = found.map(([x, , y], j) => ({
      ...solverLine(solvers[j], { shape: "hv", width: 1.7 }),
      x,
      y: y.map((error) => (error < Infinity ? error : null)),
      mode: "lines+markers",
      marker: { symbol: "x", size: x.map((_, step) => (step === x.length - 1 ? 6 : 0)), line: { width: 0 }, opacity: 1 },
      hovertemplate: "%{y:.2~e} after %{x:,.3~r}",
    }));
    const bands = found.flatMap(([x, lower, , upper], j) => band(solvers[j], x, lower, upper.map((y) => Math.min(y, top))));
    const budget = count === data.budgetCount && data.budgets[problem.n];
    const visible = shown.length > 0;
    plot(element, curves, {
      title: panelTitle(linesOf(problem.groups.length ? problem.title : `${problem.name}, ${problem.n}-D`, 40).join("\n")),
      xaxis: { ...logAxis(found.flatMap(([x]) => x)), title: { text: unit(count), standoff: 4, font: { size: 11 } }, visible },
      yaxis: { type: "log", ...(visible && { range: [bottom, top].map(Math.log10) }), visible },
      shapes: [...bands, ...(budget ? [vertical(budget * problem.n)] : [])],
      annotations: visible ? [] : message("Most runs of every solver failed<br>or found no feasible point."),
      showlegend: false,
    });
  });
}

function drawMeanRanks() {
  const [element, ranks] = [byId("mean-ranks"), tab().ranks.length > 1 ? tab().ranks : []];
  if (!element) return;
  const solvers = ranks.map((row) => data.solvers.findIndex(({ label }) => label === row.solver));
  const half = (ranks[0]?.critical_difference ?? 0) / 2;
  const marks = ranks.map((row, k) => ({
    x: [row.mean_rank],
    y: [k],
    name: solverName(solvers[k]),
    mode: "markers+text",
    text: [row.mean_rank.toFixed(2)],
    textposition: "top center",
    marker: { color: colourOf(solvers[k]), size: 9 },
    error_x: { type: "constant", value: half, visible: half > 0, color: colourOf(solvers[k]) },
    hovertemplate: "mean rank %{x:.2f}",
  }));
  const height = Math.max(170, 80 + total(solvers.map((solver) => 18 + 16 * labelLines(solver).length)));
  element.style.height = `${height}px`;
  plot(element, marks, {
    height,
    xaxis: { title: { text: "mean rank (1 is the best)" }, range: [0.8 - half, ranks.length + 0.2 + half], visible: ranks.length > 0 },
    yaxis: { tickvals: solvers.map((_, k) => k), ticktext: solvers.map(solverName), range: [ranks.length - 0.5, -0.8], fixedrange: true },
    annotations: ranks.length ? [] : message("There is only one solver here."),
    showlegend: false,
  });
}
