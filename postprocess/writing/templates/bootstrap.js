// The ECDF of the problems that the reader has chosen, with the intervals of analysis/uncertainty.py.
"use strict";

const RESAMPLES = 200;

// A linear congruential generator, so that a page always shows the same bands.
function seeded(state) {
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

// A sample is a problem: for each run, the bins of its costs. Each problem weighs the same.
function distribution(samples) {
  const edges = distinct(samples.flat(2)).filter(Number.isFinite).sort((a, b) => a - b);
  const place = new Map(edges.map((bin, k) => [bin, k]));
  const shares = samples.map((runs) =>
    runs.map((bins) => {
      const row = new Float64Array(edges.length);
      for (const bin of bins) if (bin < Infinity) row[place.get(bin)] += 1 / bins.length;
      for (let k = 1; k < row.length; k++) row[k] += row[k - 1];
      return row;
    }),
  );
  const y = edges.map((_, k) => average(shares.map((runs) => average(runs.map((row) => row[k])))));
  return { x: edges.map((bin) => 10 ** (bin / data.binsPerDecade)), y, shares };
}

const total = (values) => values.reduce((a, b) => a + b, 0);
const average = (values) => total(values) / values.length;
const angle = (share) => Math.asin(Math.sqrt(Math.min(share, 1)));

// The lower and the upper end at each step, or null unless some problem has several runs.
function intervals({ y, shares }) {
  if (!shares.some((runs) => runs.length > 1)) return null;
  const random = seeded(1);
  const resamples = Array.from({ length: RESAMPLES }, () => {
    const sum = new Float64Array(y.length);
    for (const runs of shares) {
      const drawn = Math.max(runs.length - 1, 1);
      const weight = 1 / drawn / shares.length;
      for (let draw = 0; draw < drawn; draw++) {
        const row = runs[Math.floor(random() * runs.length)];
        for (let k = 0; k < sum.length; k++) sum[k] += weight * row[k];
      }
    }
    return sum.map(angle);
  });
  const squares = (values, centre = average(values)) => total(values.map((value) => (value - centre) ** 2));
  const unseen = 1 - 0.025 ** (1 / total(shares.map((runs) => runs.length)));
  const free = shares.map((runs) => Math.max(runs.length - 1, 1));
  const ends = y.map((share, k) => {
    const variances = shares.map((runs, j) => squares(runs.map((row) => row[k])) / free[j] / runs.length + 1e-30);
    const degrees = Math.floor(total(variances) ** 2 / total(variances.map((v, j) => v ** 2 / free[j])) + 1e-9);
    const t = data.studentsT[Math.min(degrees, data.studentsT.length) - 1];
    const half = t * Math.sqrt(squares(resamples.map((row) => row[k])) / RESAMPLES);
    const [lower, upper] = [-half, half].map((shift) => Math.sin(Math.min(Math.max(angle(share) + shift, 0), Math.PI / 2)) ** 2);
    return [Math.min(lower, share * (1 - unseen)), Math.max(upper, share + (1 - share) * unseen)];
  });
  return [0, 1].map((side) => ends.map((pair) => pair[side]));
}
