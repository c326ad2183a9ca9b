// Draws each coupon's changes, map and traces from the JSON in its .explorer, and follows its controls.
"use strict";

const BLUE = "#0072b2", RED = "#d55e00", GREEN = "#009e73", PURPLE = "#cc79a7", GREY = "#777777";
const MARKS = {
  clear: { color: BLUE, symbol: "circle" },
  undecided: { color: "#e69f00", symbol: "diamond" },
  damage: { color: RED, symbol: "triangle-up" },
};
const MEASURE_LINES = [
  { color: "black" }, { color: GREEN, dash: "dot" }, { color: PURPLE, dash: "dashdot" }, { color: "#56b4e9" },
];
// On a phone, a finger on a chart must scroll the page and not zoom the chart.
const SMALL = matchMedia("(pointer: coarse), (max-width: 40rem)").matches;
const OPTIONS = { responsive: true, displaylogo: false, showSendToCloud: false, staticPlot: SMALL,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"] };
const DRAWN_AT_ONCE = 12;

const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
// Plotly reads tags in its text, and a user's name for something must stay text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const titled = (text, more) => ({ title: { text, standoff: 8 }, automargin: true, ...more });

function layout(data, more) {
  const stamp = { text: "Simulated data", xref: "paper", yref: "paper", x: 0, y: 1, yanchor: "bottom",
    showarrow: false, font: { color: RED } };
  const credit = { ...stamp, text: plain(data.credit), font: { size: 11 } };
  return {
    margin: { l: 55, r: 10, t: 30, b: 45 },
    font: { family: "system-ui, sans-serif", size: 12 },
    legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom" },
    annotations: data.simulated ? [stamp] : data.credit ? [credit] : [],
    ...more,
  };
}

// Returns a chart over the whole test. `lines` gives the lines of one series, and `marked` gives a
// recording's point.
function historyChart(data, at, lines, marked, yaxis) {
  const all = data.recordings.map((recording, place) => ({ ...recording, place }));
  // A logarithmic axis has no 0, so the baselines stand a little before the first cycle.
  const least = Math.min(...all.map((row) => row.x).filter((cycles) => cycles > 0)) / 3;
  const x = (row) => data.logarithmic ? Math.max(row.x, least) : row.x;
  const events = all.filter((row, place) => row.event && row.x !== all[place - 1]?.x).map((row) => ({
    type: "line", x0: x(row), x1: x(row), yref: "paper", y0: 0, y1: 1, line: { color: GREY, width: 1, dash: "dot" },
    label: { text: plain(row.event), textposition: "end", textangle: -90, xanchor: "right", yanchor: "top", font: { size: 11 } },
  }));
  const drawn = [...Map.groupBy(all, (row) => row.series).values()].flatMap((rows, number) =>
    lines.map(([name, y, line]) => ({
      name, line, x: rows.map(x), y: rows.map(y), mode: "lines", hoverinfo: "skip",
      legendgroup: name, showlegend: Boolean(name) && number === 0,
    })));
  const marks = [...Map.groupBy(all, (row) => row.verdict)].map(([verdict, rows]) => ({
    x: rows.map(x), y: rows.map(marked), mode: "markers",
    name: verdict, marker: { ...MARKS[verdict], size: 9 },
    customdata: rows.map((row) => row.place),
    text: rows.map((row) => plain(`${row.label}, path ${data.paths[row.worst]}`)),
    hovertemplate: "%{text}: %{y}<extra></extra>",
  }));
  const cursor = { type: "line", x0: x(all[at]), x1: x(all[at]), yref: "paper", y0: 0, y1: 1,
    layer: "below", line: { color: "#f0c419", width: 4 } };
  return [[...drawn, ...marks], layout(data, {
    shapes: [cursor, ...events], hovermode: "closest", uirevision: "kept",
    xaxis: titled(data.axis, { zeroline: false, type: data.logarithmic ? "log" : "linear", dtick: data.logarithmic ? 1 : null }), yaxis: { rangemode: "tozero", ...yaxis },
  })];
}

const THRESHOLD = { color: "black", width: 1.5, dash: "dash" };

function severityChart(data, at, path, anyPath) {
  const greatest = (values) => values.some((value) => value !== null) ? Math.max(...values) : null;
  const severity = (measure) => (row) =>
    anyPath ? greatest(row.severities[measure]) : row.severities[measure][path];
  const lines = data.measures.map((name, measure) =>
    [name, severity(measure), { width: 1.3, ...MEASURE_LINES[measure] }]);
  return historyChart(data, at, [...lines, ["threshold", () => 1, THRESHOLD]],
    (row) => severity(row.measure)(row), titled("Severity", { hoverformat: ".2f" }));
}

function indexChart(data, at, path) {
  const index = (row) => row.indices[row.worst];
  const lines = [["", index, { color: "#bbbbbb", width: 1.5 }], ["threshold", (row) => row.thresholds[row.worst], THRESHOLD]];
  if (data.paths.length > 1) {
    lines.push([`path ${plain(data.paths[path])}`, (row) => row.indices[path], { color: GREY, width: 1, dash: "dot" }]);
  }
  lines.push(["slowing", (row) => row.slowings[row.worst], { color: PURPLE, width: 1.3 }]);
  for (const [name, color] of [["loss", RED], ["slowing", PURPLE]]) {
    if (data.limits[name]) lines.push([`limit of ${name}`, () => data.limits[name], { color, width: 1.3, dash: "dash" }]);
  }
  return historyChart(data, at, lines, index, titled("Total loss and slowing", { tickformat: ".0%", hoverformat: ".1%" }));
}

function mapChart(data, at, path) {
  const map = data.map, width = map.x.length;
  const values = map.values[at] ? bytes(map.values[at]) : new Uint8Array(width * map.y.length);
  const z = map.y.map((_, row) =>
    Array.from(values.subarray(row * width, (row + 1) * width), (value) => value * map.tops[at] / 255));
  const points = (places, more) => ({
    x: places.map((place) => place[0]), y: places.map((place) => place[1]),
    mode: "markers", hoverinfo: "x+y", cliponaxis: false, ...more,
  });
  const traces = [
    { type: "heatmap", x: map.x, y: map.y, z, zmin: 0, zmax: map.tops[at], zsmooth: "best",
      colorscale: [[0, "#fff5eb"], [0.5, "#fd8d3c"], [1, "#7f2704"]], hoverinfo: "x+y+z",
      colorbar: { thickness: 10, title: { text: map.echoes[at] ? "Delay and sum: echo over first arrival" : "RAPID: extra change, in thresholds", side: "right" } } },
    points(map.ends[path] ?? [], { mode: "lines", line: { color: GREY, dash: "dot" },
      name: `path ${plain(data.paths[path])}` }),
    points(Object.values(map.sensors), { mode: "markers+text", text: Object.keys(map.sensors).map(plain),
      textposition: "top center", marker: { color: "black" }, showlegend: false }),
    points(map.notch ? [map.notch] : [], { name: "notch", marker: { color: "black", symbol: "triangle-left", size: 12 } }),
    points(map.peaks[at] ? [map.peaks[at]] : [], { name: "peak", marker: { color: BLUE, symbol: "x", size: 11 } }),
  ];
  const along = (edges, more) => ({ range: [edges[0], edges.at(-1)], constrain: "domain", zeroline: false, ...more });
  const [peak, error] = [map.peaks[at], map.errors[at]];
  return [traces, layout(data, {
    shapes: peak ? [{ type: "circle", x0: peak[0] - error, x1: peak[0] + error, y0: peak[1] - error, y1: peak[1] + error,
      line: { color: BLUE, width: 1 } }] : [],
    xaxis: titled(map.approximate ? "Across (mm; approximate)" : "Across (mm)", along(map.x)),
    yaxis: titled("Along (mm)", along(map.y, { scaleanchor: "x" })),
  })];
}

function samples(view, path) {
  if (path >= view.unit.length) return [];
  const all = new Int16Array(bytes(view.traces).buffer), count = all.length / view.unit.length;
  return Array.from(all.subarray(path * count, (path + 1) * count), (step) => step * view.unit[path]);
}

function traceChart(data, at, path) {
  const view = data.recordings[at].view, reference = data.recordings[data.recordings[at].baselines[path]];
  const now = samples(view, path), before = samples(reference.view, path);
  const [first, last] = [view.first[path], view.last[path]];
  const x = now.map((_, place) => first + (last - first) * place / (now.length - 1));
  const line = (name, y, color, more) => ({ name, x, y, mode: "lines", line: { color, width: 1.3 }, ...more });
  const span = (name, x0, x1, fillcolor) => ({
    name, x0, x1, fillcolor, type: "rect", yref: "paper", y0: 0, y1: 1, layer: "below",
    line: { width: 0 }, showlegend: true,
  });
  // Crosstalk can be far larger than the wave, and so has no say in the scale.
  const sizes = x.map((time, place) =>
    time >= view.gate[path] ? Math.max(Math.abs(now[place]), Math.abs(before[place])) : 0);
  const top = 1.15 * Math.max(...sizes) || 1;
  const traces = [
    line("baseline", before, BLUE),
    line("recording", now, RED),
    line("difference", now.map((value, place) => value - before[place]), "black", { yaxis: "y2" }),
  ];
  return [traces, layout(data, {
    shapes: [
      span("gate: not measured", first, Math.max(first, view.gate[path]), "rgba(0,0,0,0.1)"),
      span("first-arrival window", view.opens[path], view.closes[path], "rgba(0,158,115,0.16)"),
    ],
    hovermode: "x unified", uirevision: path + 1,
    xaxis: titled("Time (µs)", { anchor: "y2", range: [first, last], zeroline: false, hoverformat: ".2f" }),
    yaxis: titled("Signal", { domain: [0.42, 1], range: [-top, top] }),
    yaxis2: titled("Difference", { domain: [0, 0.36] }),
  })];
}

const hasTraces = (recording, path) => Boolean(recording.view) && path < recording.baselines.length;

function traceCaption(data, at, path) {
  const recording = data.recordings[at];
  if (recording.left_out) return "This recording is left out.";
  if (!recording.view) return "To keep the page small, it does not hold this recording's traces.";
  if (!hasTraces(recording, path)) return `This recording has no trace on path ${data.paths[path]}.`;
  const file = ({ view }) => view.files[path] ?? view.files[0];
  const frequency = recording.view.frequencies_khz[path] ? ` at ${recording.view.frequencies_khz[path]} kHz` : "";
  const percent = (share) => `${(100 * share).toFixed(1)}%`;
  const index = recording.indices[path] === null ? "It has no index." :
    `Its index is ${percent(recording.indices[path])}, against a threshold of ${percent(recording.thresholds[path])}.`;
  return `Path ${data.paths[path]}${frequency} in ${file(recording)}, over its baseline in ` +
    `${file(data.recordings[recording.baselines[path]])}. ${index}`;
}

function start(explorer) {
  const part = (name) => explorer.querySelector(`[data-part=${name}]`);
  const data = JSON.parse(part("data").textContent);
  const [recording, path, slider] = [part("recording"), part("path"), part("slider")];
  recording.append(...data.recordings.map((row, place) =>
    new Option(`${row.number}. ${row.label}${row.view ? "" : " (no traces)"}`, place)));
  path.append(new Option("the worst", ""), ...data.paths.map((name, place) => new Option(name, place)));
  slider.max = data.recordings.length - 1;

  async function show(at) {
    recording.value = slider.value = at;
    const chosen = path.value === "" ? data.recordings[at].worst : Number(path.value);
    const draw = (name, chart) => Plotly.react(part(name), ...chart(data, at, chosen, path.value === ""), OPTIONS);
    part("traces").hidden = !hasTraces(data.recordings[at], chosen);
    part("said").textContent = data.recordings[at].said;
    part("caption").textContent = traceCaption(data, at, chosen);
    await Promise.all([
      draw("severity", severityChart),
      draw("index", indexChart),
      data.map && draw("map", mapChart),
      hasTraces(data.recordings[at], chosen) && draw("traces", traceChart),
    ]);
  }

  for (const control of [recording, slider]) control.oninput = () => show(Number(control.value));
  path.oninput = () => show(Number(recording.value));
  // After Back, a browser puts the controls as they were, and tells no one.
  addEventListener("pageshow", () => setTimeout(() => show(Number(recording.value))));
  show(data.opens_on).then(() => {
    for (const name of ["severity", "index"]) part(name).on("plotly_click", ({ points }) => show(points[0].customdata));
  });
}

const nearing = new IntersectionObserver((entries) => {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    nearing.unobserve(target);
    start(target);
  }
}, { rootMargin: "100%" });
document.querySelectorAll(".explorer").forEach((explorer, place) =>
  place < DRAWN_AT_ONCE ? start(explorer) : nearing.observe(explorer));
