// Printing. A chart keeps the width that it was drawn at, so the page is first laid out for paper.

function layOut(isOnPaper) {
  document.documentElement.classList.toggle("paper", isOnPaper);
  for (const table of document.querySelectorAll("table")) {
    table.style.zoom = "";
    const room = table.parentElement.clientWidth / table.offsetWidth;
    if (isOnPaper && room < 1) table.style.zoom = 0.98 * room;
  }
  for (const chart of document.querySelectorAll(".js-plotly-plot")) {
    Plotly.relayout(chart, { autosize: true });
  }
}

addEventListener("beforeprint", () => layOut(true));
addEventListener("afterprint", () => layOut(false));
