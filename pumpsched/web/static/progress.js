// The view of a task that is still running.

import {ask, hideNotice, pause, showError} from "./server.js";

const PATIENCE_MILLISECONDS = 15000;

const element = (id) => document.getElementById(id);
const figure = (value, digits) =>
  value.toLocaleString("en", {minimumFractionDigits: digits, maximumFractionDigits: digits});

function draw(points) {
  const last = points.at(-1);
  if (last.trying) {
    element("trying").textContent = `Searching for a schedule: ${last.trying}…`;
    return;
  }
  document.querySelector("progress").value = last.share_done;
  element("evaluations").textContent = figure(last.evaluations, 0);
  element("seconds").textContent = `${figure(last.seconds, 0)} s`;
  if (last.best_cost === null) return;
  element("best").textContent = figure(last.best_cost, 2);
  element("standing").textContent = last.feasible ? "keeps the limits" : "still breaks a limit";
  const trace = (feasible, name, color) => {
    const own = points.filter((point) => point.best_cost !== null && point.feasible === feasible);
    return {
      name,
      x: own.map((point) => point.evaluations),
      y: own.map((point) => point.best_cost),
      mode: own.length > 1 ? "lines" : "markers",
      line: {shape: "hv", color},
    };
  };
  drawFigure(element("convergence"), {
    data: [
      trace(false, "Best so far, breaking a limit", "#c0392b"),
      trace(true, "Best so far, feasible", "#1769aa"),
    ],
    layout: {
      height: 340,
      showlegend: true,
      legend: {orientation: "h", y: 1, yanchor: "bottom"},
      xaxis: {title: {text: "Schedules simulated"}, rangemode: "tozero", zeroline: false},
      yaxis: {title: {text: "Cost"}, automargin: true},
    },
  });
}

export async function watch(view) {
  const url = view.dataset.url;
  const cancel = element("cancel");
  const post = (action) => ask(`${url}/${action}`, {method: "POST"}).catch(showError);
  cancel.onclick = () => post("cancel");
  element("abandon").onclick = () => post("abandon");
  const points = [];
  let stoppingSince;
  for (;; await pause(400)) {
    try {
      const {state, progress} = await ask(`${url}/status?since=${points.length}`);
      hideNotice();
      if (state === "done" || state === "failed") return location.reload();
      if (state === "stopping") {
        stoppingSince ??= Date.now();
        element("stopping").hidden = false;
        element("abandon").hidden = Date.now() - stoppingSince < PATIENCE_MILLISECONDS;
        cancel.disabled = true;
      }
      points.push(...progress);
      if (progress.length) draw(points);
    } catch (error) {
      showError(error);
    }
  }
}
