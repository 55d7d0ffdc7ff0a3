function drawFigure(box, figure) {
  const style = {
    font: {family: "system-ui, sans-serif", size: 13},
    colorway: {{ colours | tojson }},
    margin: {l: 64, r: 24, t: 24, b: 48},
  };
  return Plotly.react(box, figure.data, {...style, ...figure.layout}, {responsive: true, displayModeBar: false});
}

function drawPlots(root) {
  for (const box of root.querySelectorAll(".plot")) {
    drawFigure(box, JSON.parse(box.firstElementChild.textContent));
  }
}
