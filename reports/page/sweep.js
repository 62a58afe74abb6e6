// The charts of a sweep, which solves one case under many changed assumptions.
//
// A key is a setting of the case file that the sweep varies, such as a price. An option is a named
// set of changes, such as a bigger mill. choices/sweep_page.py embeds the data, and charts.js
// defines `drawEach`, `plot` and the other helpers.

/** Labels that stand `shift` pixels above each row, since long names at the side would crowd it. */
const namesAbove = (names, shift) => names.map((name, y) => ({
  text: literal(name), x: 0, xref: "paper", xanchor: "left", y, yshift: shift, showarrow: false,
}));

/** A hidden y axis for this many horizontal rows, with row 0 at the top. */
const rowsAxis = (count) => ({ visible: false, range: [count - 0.5, -0.8], fixedrange: true });

// For each option, the range in which its optimum lies: from its plan's objective to its bound.
drawEach("ranges", (element, { names, objective, bound }) => {
  element.style.height = `${90 + 48 * names.length}px`;
  const y = names.map((_, n) => n);
  const spans = y.map((n) => ({
    x: [objective[n], bound[n]], y: [n, n], mode: "lines", showlegend: false, hoverinfo: "skip",
    line: { color: `${COLOURS[0]}66`, width: 10 },
  }));
  const ends = (name, x, marker) => ({ name, x, y, mode: "markers", marker, hovertemplate: "%{x:,.4~r}" });
  plot(element, [
    ...spans,
    ends("Plan", objective, { color: COLOURS[0], size: 11 }),
    ends("Bound", bound, { symbol: "line-ns-open", color: COLOURS[1], size: 16, line: { width: 3 } }),
  ], { xaxis: axis(""), yaxis: rowsAxis(names.length), annotations: namesAbove(names, 17) });
});

// A tornado chart, with a row for each key. Its bars are the changes in the objective at the key's
// worst and best values: `objective` if the mine is planned anew, and `base_plan` if the schedule
// of the unchanged case is kept.
drawEach("tornado", (element, keys) => {
  element.style.height = `${100 + 64 * keys.length}px`;
  const bars = (name, field, color, offset) => ({
    type: "bar", orientation: "h", name, marker: { color }, offset, width: 0.26, opacity: 0.9,
    x: keys.flatMap((key) => key[field]),
    y: keys.flatMap((key, n) => key.names.map(() => n)),
    hovertext: keys.flatMap((key) => key.names.map(literal)),
    hovertemplate: "%{hovertext}: %{x:+,.4~r}",
  });
  const traces = [bars("Re-planned", "objective", COLOURS[0], -0.26), bars("Plan kept", "base_plan", COLOURS[1], 0)];
  const captions = keys.map((key) => `${key.key}: ${key.names.join(" to ")}`);
  plot(element, traces, {
    barmode: "overlay",
    xaxis: axis(`Change (${literal(LABELS.currency)})`, { zerolinecolor: "#44525f" }),
    yaxis: rowsAxis(keys.length),
    annotations: namesAbove(captions, 25).map((caption) => ({ ...caption, bgcolor: "white" })),
  });
});

// The expected NPV against one key, with a line and a band from P10 to P90 for each option.
drawEach("against", (element, { series, title, isNumeric }) => {
  const traces = series.flatMap(({ name, x, npv, npv_p10, npv_p90 }, n) => spreadTraces(
    { name, period: isNumeric ? x : x.map(literal), p10: npv_p10, p50: npv, p90: npv_p90 },
    COLOURS[n % COLOURS.length],
    series.length === 1,
  ));
  plot(element, traces, {
    showlegend: true,
    hovermode: "x unified",
    xaxis: axis(title, { type: isNumeric ? "linear" : "category", showgrid: false }),
    yaxis: axis("", { hoverformat: ",.4~r" }),
  });
});

// The expected NPV at each combination of the values of two keys.
drawEach("heat-map", (element, { x, y, npv, texts, titles }) => {
  const side = (text) => axis(literal(text), { type: "category", showgrid: false });
  plot(element, [{
    type: "heatmap", x: x.map(literal), y: y.map(literal), z: npv, text: texts, xgap: 2, ygap: 2,
    texttemplate: "%{text}", hovertemplate: "%{x}, %{y}: %{text}<extra></extra>", hoverongaps: false,
    colorscale: [[0, "#eaf2fa"], [1, COLOURS[0]]], showscale: false,
  }], { xaxis: side(titles[0]), yaxis: side(titles[1]) });
});
