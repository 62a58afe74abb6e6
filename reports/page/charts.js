// The helpers that every page's charts share, and the charts of a run, of phases and of shells.
//
// For each chart, Python writes an element whose class is the chart's kind, and which holds the
// chart's data as JSON (see `drawing` in markup.py). `drawEach` replaces that data by a Plotly
// chart. This file runs first on every page, so the page's own script can use its helpers.
//
// P10, P50 and P90 are percentiles over the realisations, which are simulations of the orebody.
// A missing number is null. `LABELS` has the page's currency, and any labels of its periods.
"use strict";

/** The colours of series that have no order, such as plans or destinations. */
const COLOURS = ["#1f6fb2", "#e08a1e", "#3b9c6b", "#8e5bb5", "#c8321f", "#7a6a58", "#36b0c4"];
/** The colour scale for ordered values, such as periods or grades, from low to high. */
const RAMP = ["#3b2f8f", "#2c7fc4", "#2fb5a3", "#9ccf4f", "#f5c132", "#ee7b30", "#c22f3a"];
const LIMIT_COLOURS = { min: "#b9770e", max: "#c8321f" };
const AXIS = { gridcolor: "#e9edf2", zerolinecolor: "#c3ccd6", automargin: true };

/** The array [value(0), ..., value(length - 1)]. */
const range = (length, value) => Array.from({ length }, (_, n) => value(n));

/** The colour at a share from 0 to 1 of the way along `RAMP`, mixed from the two nearest stops. */
function shade(share) {
  const at = share * (RAMP.length - 1);
  const n = Math.min(Math.floor(at), RAMP.length - 2);
  const channel = (hex, c) => parseInt(hex.slice(1 + 2 * c, 3 + 2 * c), 16);
  const mixed = (c) => channel(RAMP[n], c) * (n + 1 - at) + channel(RAMP[n + 1], c) * (at - n);
  return `rgb(${range(3, (c) => Math.round(mixed(c)))})`;
}

/**
 * Call `draw(element, data)` for each chart of this kind, after emptying its element.
 * Only elements that hold a script count, since Plotly's own elements may have the same class.
 */
function drawEach(kind, draw) {
  for (const element of document.querySelectorAll(`.${kind}:has(> script)`)) {
    const content = JSON.parse(element.textContent);
    element.replaceChildren();
    draw(element, content);
  }
}

/** Draw or redraw a chart in the shared style. A redrawn chart keeps the user's zoom and camera. */
function plot(element, traces, layout) {
  const shared = {
    font: { family: "system-ui, sans-serif", size: 11.5, color: "#44525f" },
    margin: { l: 8, r: 8, t: 8, b: 8 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    modebar: { orientation: "v" },
    uirevision: "kept",
  };
  const config = { responsive: true, displaylogo: false, modeBarButtons: [["toImage"]] };
  return Plotly.react(element, traces, { ...shared, ...layout }, config);
}

/** Escape a user's text, since Plotly would read any HTML tags in it. */
const literal = (text) => new Option(text).innerHTML;

/** The layout of an axis with this title, and with any further settings in `more`. */
const axis = (text, more) => ({ ...AXIS, title: { text, standoff: 6 }, ...more });

/** The layout of the axis of periods, from `first` to `last`. Period 0 is time 0. */
function periodAxis(first, last, more) {
  const dtick = Math.ceil((last - first + 1) / 15);
  if (!LABELS.periods.length) return axis("Period", { dtick, showgrid: false, ...more });
  const labelalias = Object.fromEntries(["time 0", ...LABELS.periods].map((label, t) => [t, literal(label)]));
  return axis("", { dtick, tick0: first, labelalias, tickangle: -45, showgrid: false, ...more });
}

/** Split the indices of `values` into unbroken stretches, leaving out each index of a null. */
function stretches(values) {
  const runs = [[]];
  values.forEach((value, t) => (value === null ? runs.push([]) : runs.at(-1).push(t)));
  return runs.filter((run) => run.length);
}

/**
 * The traces of one series: a line through `p50`, in a band from `p10` to `p90`.
 * `period` has the x values, which need not be periods. The band breaks where `p50` is null, and is
 * left out if it has no width anywhere. It is named in the legend only if the series is `alone`.
 */
function spreadTraces({ name, period, p10, p50, p90 }, colour, alone) {
  const certain = p10.every((low, t) => low === p90[t]);
  const median = { x: period, y: p50, name: literal(name), mode: "lines+markers", line: { color: colour } };
  if (certain) return [name === "P50" ? { ...median, name: "Plan" } : median];
  const bands = stretches(p50).map((run, n) => ({
    x: [...run, ...[...run].reverse()].map((t) => period[t]),
    y: [...run.map((t) => p90[t]), ...run.map((t) => p10[t]).reverse()],
    name: "P10 to P90", showlegend: alone && n === 0, hoverinfo: "skip",
    mode: "lines", line: { width: 1, color: `${colour}55` },
    fill: "toself", fillcolor: `${colour}2b`,
  }));
  const edge = (label, y) => ({
    x: period, y, name: label, showlegend: false,
    mode: "markers", marker: { size: 3, color: colour },
  });
  return [...bands, edge("P90", p90), median, edge("P10", p10)];
}

/** A dashed line for each of a series' `min` and `max` limits, level across each period. */
function limitTraces(series) {
  const given = Object.entries(LIMIT_COLOURS).filter(([side]) => series[side].some(Number.isFinite));
  return given.map(([side, color]) => ({
    x: series.period.flatMap((t) => [t - 0.5, t + 0.5]),
    y: series[side].flatMap((limit) => [limit, limit]),
    name: side, hoverinfo: "skip", mode: "lines", line: { color, width: 1.5, dash: "dash" },
  }));
}

// A risk profile: one quantity by period, for one or more plans or places. The limits are those of
// the first series. With `closeUp`, the y axis need not include zero.
drawEach("profile", (element, plans) => {
  const last = Math.max(...plans.map((plan) => plan.period.length));
  const alone = plans.length === 1;
  const colour = (plan, n) => COLOURS[(plan.colour ?? n) % COLOURS.length];
  const traces = plans.flatMap((plan, n) => spreadTraces(plan, colour(plan, n), alone));
  plot(element, [...traces, ...limitTraces(plans[0])], {
    showlegend: true,
    hovermode: "x unified",
    xaxis: periodAxis(1, last, { range: [0.5, last + 0.5] }),
    yaxis: axis("", { rangemode: plans[0].closeUp ? "normal" : "tozero", hoverformat: ",.4~r" }),
  });
});

// The best objective and the upper bound of a search, as steps against time.
drawEach("convergence", (element, history) => {
  const step = (name, y, color) => ({
    x: history.seconds, y, name, mode: "lines+markers",
    line: { color, shape: "hv" }, marker: { size: 4 },
  });
  const traces = [
    step("Best schedule", history.objective, COLOURS[0]),
    step("Proven bound", history.bound, COLOURS[1]),
  ];
  plot(element, traces, { xaxis: axis("Seconds"), yaxis: axis("") });
});

// Bars by period, with a series for each phase (pushback). A bar starts at any `base` given.
drawEach("by-phase", (element, { series, title, periods, stacked }) => {
  const traces = series.map(({ name, ...bars }, n) => ({
    type: "bar", name, marker: { color: shade(n / Math.max(series.length - 1, 1)) }, ...bars,
  }));
  plot(element, traces, {
    barmode: stacked ? "stack" : "group",
    showlegend: true,
    xaxis: periodAxis(1, periods, { range: [0.5, periods + 0.5] }),
    yaxis: axis(literal(title), { hoverformat: ",.4~r" }),
  });
});

// Nested pits by revenue factor: bars of ore and waste, and lines of best-case and worst-case NPV.
// The lines are means, which take the place of `p50`.
drawEach("pit-by-pit", (element, { table, unit }) => {
  const shells = table.factor.map((_, n) => n);
  const rock = (name, color) => ({ type: "bar", x: shells, y: table[name], name, marker: { color } });
  const npv = (name, colour) => {
    const [p10, p50, p90] = ["_p10", "", "_p90"].map((end) => table[`${name}_npv${end}`]);
    const traces = spreadTraces({ name: `${name} case`, period: shells, p10, p50, p90 }, colour, false);
    return traces.map((trace) => ({ ...trace, yaxis: "y2" }));
  };
  const ticks = shells.filter((n) => n % Math.ceil(shells.length / 25) === 0);
  plot(element, [rock("ore", "#d9c48f"), rock("waste", "#dcdfe3"), ...npv("best", COLOURS[0]), ...npv("worst", COLOURS[4])], {
    barmode: "stack",
    hovermode: "x unified",
    xaxis: axis("Revenue factor", { tickvals: ticks, ticktext: ticks.map((n) => table.factor[n]), showgrid: false, zeroline: false }),
    yaxis: axis(`Rock (${literal(unit)})`, { side: "right", showgrid: false, hoverformat: ",.4~r" }),
    yaxis2: axis(`NPV (${literal(LABELS.currency)})`, { overlaying: "y", tickmode: "auto", rangemode: "tozero", hoverformat: ",.4~r" }),
  });
});

// Bars by period, with lines over them. Positive values stack up from zero, and negative ones down.
drawEach("bars", (element, { x, bars, lines }) => {
  const palette = ["#3b9c6b", "#8e5bb5", "#36b0c4", "#7a6a58", "#e08a1e", "#1f6fb2", "#c8321f", "#aeb6bf", "#d9c48f", "#e79ab5", "#14324f", "#9ccf4f", "#f5c132", "#5d4037", "#90caf9", "#ffab91"];
  const traces = [
    ...bars.map(({ name, y, colour }, n) => ({ type: "bar", x, y, name, marker: { color: colour ?? palette[n % palette.length] } })),
    ...lines.map(({ name, y }) => ({ x, y, name, mode: "lines+markers", line: { color: "#1c2733" } })),
  ];
  plot(element, traces, {
    barmode: "relative",
    showlegend: true,
    hovermode: "x unified",
    xaxis: periodAxis(x[0], x.at(-1), { zeroline: false }),
    yaxis: axis("", { hoverformat: ",.4~r" }),
  });
});

// The tonnes at or above each cut-off grade on the left axis, and their mean grade on the right.
drawEach("grade-tonnage", (element, table) => {
  const curve = (name, colour) => {
    const [p10, p50, p90] = ["p10", "p50", "p90"].map((level) => table[`${name}_${level}`]);
    return spreadTraces({ name, period: table.cut_off, p10, p50, p90 }, colour, false);
  };
  // A run that an earlier release saved has no curves for the whole block model.
  const ofModel = (name, color) => !table[`model_${name}_p50`] ? [] : [{
    x: table.cut_off, y: table[`model_${name}_p50`], name: `${name}, whole model`,
    mode: "lines", line: { color, dash: "dot" },
  }];
  const grades = [...curve("grade", COLOURS[1]), ...ofModel("grade", COLOURS[1])].map((trace) => ({ ...trace, yaxis: "y2" }));
  const fromZero = { rangemode: "tozero", hoverformat: ",.4~r" };
  plot(element, [...curve("tonnes", COLOURS[0]), ...ofModel("tonnes", COLOURS[0]), ...grades], {
    hovermode: "x unified",
    xaxis: axis(`Cut-off (${literal(table.grade_unit)})`, { showgrid: false }),
    yaxis: axis(`Tonnes (${literal(table.tonnes_unit)})`, fromZero),
    yaxis2: axis(`Mean grade (${literal(table.grade_unit)})`, { ...fromZero, overlaying: "y", side: "right", showgrid: false, tickmode: "auto" }),
  });
});
