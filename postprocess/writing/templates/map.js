// The map of solvers against problems, and the same as a table.
"use strict";

// A row for each solver, and one for the published field, with a column for each problem.
function artGrid(chosen, withSuccesses) {
  const [count, target] = [checked("count"), byId("target").value];
  const grid = tab().order.map((solver) =>
    chosen.map((problem) => {
      const { art, successes, runs } = cellOf(solver, problem);
      return { label: data.solvers[solver].label, problem, art: art[count][target], successes: successes[target], runs };
    }),
  );
  const least = (column) => Math.min(...grid.map((row) => row[column].art ?? Infinity));
  chosen.forEach((_, column) => grid.forEach((row) => (row[column].best = row[column].art === least(column))));
  const isLast = +target === data.targets.length - 1;
  if (data.published && count === "f+g" && chosen[0].published[target] && (isLast || !withSuccesses)) {
    grid.push(chosen.map((problem) => ({ label: data.published, problem, ...problem.published[target] })));
  }
  for (const row of grid) {
    row.forEach((entry, column) => {
      entry.ratio = entry.art === null ? null : Math.max(entry.art, 1) / Math.max(least(column), 1);
      const published = entry.art === null ? "" : ` (${entry.by})`;
      entry.text = number(entry.art) + (entry.by ? published : ` (${entry.successes}/${entry.runs})`);
    });
  }
  return grid;
}

function drawMap() {
  const byArt = byId("colour").value === "art";
  const chosen = pageOf(byId("map-page"));
  const grid = artGrid(chosen, !byArt);
  const each = (value) => grid.map((row) => row.map(value));
  const shades = ["#0b4a82", "#1f8fa3", "#7cc67c", "#f7e27a"];
  const scale = (colors) => colors.map((color, k) => [k / (colors.length - 1), color]);
  const tiles = { type: "heatmap", xgap: 1, ygap: 1, hoverongaps: false, hoverinfo: "text" };
  const text = each((e) => asText(`${e.label} on ${e.problem.title}, ${e.problem.n}-D`) + `<br>aRT ${e.text}`);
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
  const labels = grid.map((row) => linesOf(row[0].label));
  const names = chosen.map(problemName);
  const longest = (texts) => Math.max(...texts.map((text) => text.length));
  const margins = 90 + 7 * longest(labels.flat());
  byId("map").style.minWidth = `${margins + Math.max(130, 15 * chosen.length)}px`;
  const columnWidth = (byId("map").clientWidth - margins) / chosen.length;
  const font = chosen.length > 30 ? 9 : 12;
  const nameWidth = 0.65 * font * longest(names);
  const upright = nameWidth < columnWidth;
  const height = Math.max(150, 70 + Math.max(26, 11 * longest(labels)) * grid.length) + (upright ? 0 : nameWidth);
  byId("map").style.height = `${height}px`;
  plot(
    byId("map"),
    [
      { ...tiles, text, z: each((e) => (e.art === null ? 0 : null)), colorscale: scale(["#e6e8ec", "#e6e8ec"]), showscale: false },
      { ...tiles, text, zmin: 0, ...colours },
      { x: best.map(([x]) => x), y: best.map(([, y]) => y), mode: "markers", marker: { color: "#fff", size: 6, line: { color: "#1c2430", width: 1 } }, hoverinfo: "skip" },
    ],
    {
      height,
      width: byId("map").clientWidth,
      margin: { l: 50, r: 10, t: 34, b: 30 },
      xaxis: {
        ...ticks(names.map(asText)),
        range: [-0.5, grid[0].length - 0.5],
        tickfont: { size: font },
        tickangle: upright ? 0 : -90,
      },
      yaxis: { ...ticks(labels.map((lines) => lines.map(asText).join("<br>"))), range: [grid.length - 0.5, -0.5] },
      showlegend: false,
      shapes: objectiveBorders(),
      annotations: objectiveNames(columnWidth),
    },
  );
  fillArtTable(artGrid(problems(), false));
}

// On COCO's suite, neighbouring functions share their objective.
const objectives = () => problems().map((problem) => problem.groups[1]);

function objectiveBorders() {
  return objectives().flatMap((name, k, all) =>
    k && name !== all[k - 1] ? [{ ...vertical(k - 0.5), line: { color: "#fff", width: 5 } }] : [],
  );
}

// A name goes on two lines, and is then shortened, where it would reach its neighbour.
function objectiveNames(columnWidth) {
  const all = objectives();
  const fitted = (text) => {
    const room = Math.floor((columnWidth * all.filter((name) => name === text).length) / 6.5);
    const lines = text.length > room ? text.split(" ") : [text];
    return lines.map((line) => (line.length > room ? `${line.slice(0, Math.max(1, room - 1))}.` : line)).join("<br>");
  };
  return distinct(all.filter(Boolean)).map((text) => ({
    text: fitted(text),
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
  for (const title of ["", ...grid.map((row) => row[0].label)]) add(head, "th", title);
  const body = table.createTBody();
  problems().forEach((problem, column) => {
    const row = body.insertRow();
    add(row, "th", `${problem.title}, ${problem.n}-D`, "text");
    for (const entries of grid) add(row, "td", entries[column].text, entries[column].best ? "best" : "");
  });
}
