// Forms start a task and stay in place until it is under way, so a mistake loses nothing typed.

import {watch} from "./progress.js";
import {ask, hideNotice, mistake, pause, showBusy, showError} from "./server.js";

let busy = false;

async function start(form, button) {
  const body = new FormData(form, button);
  const limit = Number(document.body.dataset.maxUpload);
  if ([...body.values()].reduce((sum, value) => sum + (value.size ?? 0), 0) > limit) {
    throw new Error(`That is too large: uploads are limited to ${limit / 1e6} MB.`);
  }
  const unreadable = [...form.elements].find((field) => field.validity.badInput);
  if (unreadable) throw mistake({error: `${unreadable.ariaLabel}: this is not a number`, field: unreadable.name});

  let cancelled = false;
  showBusy(button?.dataset.busy ?? form.dataset.busy, () => (cancelled = true));
  const action = button?.getAttribute("formaction") ?? form.getAttribute("action");
  const {url, goto} = await ask(action, {method: "POST", body});
  if (goto) return goto;
  while (!cancelled) {
    const {state, error, field, progress} = await ask(`${url}/status`);
    if (error) throw mistake({error, field});
    if (state === "done" || progress.some((point) => point.evaluations || point.trying)) return url;
    await pause(150);
  }
  await ask(`${url}/abandon`, {method: "POST"});
}

async function submit(event) {
  event.preventDefault();
  const question = event.target.dataset.confirm;
  if (busy || (question && !confirm(question))) return;
  busy = true;
  for (const field of event.target.elements) field.ariaInvalid = null;
  try {
    const url = await start(event.target, event.submitter);
    hideNotice();
    if (url && event.target.dataset.keep === "until-sent") sessionStorage.removeItem(location.pathname);
    if (url) location.assign(url);
  } catch (error) {
    showError(error);
    pointAt(error.field && event.target.querySelector(`[name="${CSS.escape(error.field)}"]`));
  }
  busy = false;
}

function pointAt(field) {
  if (!field) return;
  field.closest("details")?.toggleAttribute("open", true);
  field.ariaInvalid = "true";
  field.scrollIntoView({block: "center"});
  field.focus({preventScroll: true});
}

// An empty field shows the limit that then applies, which depends on the safety margins.
function showLimitsInForce(preset) {
  const show = () => {
    for (const field of preset.form.querySelectorAll("[data-preset-hint]")) {
      field.placeholder = preset.checked ? field.dataset.presetHint : field.dataset.hint;
    }
  };
  preset.addEventListener("change", show);
  show();
}

// What has been typed survives a reload, separately in each tab.
function keep(form) {
  const fields = [...form.elements].filter((field) => field.name && field.type !== "file");
  const saved = JSON.parse(sessionStorage.getItem(location.pathname));
  if (saved?.length === fields.length) {
    saved.forEach(([value, checked], at) => Object.assign(fields[at], {value, checked}));
  }
  form.addEventListener("input", () => {
    const values = fields.map((field) => [field.value, field.checked]);
    sessionStorage.setItem(location.pathname, JSON.stringify(values));
  });
}

function acceptDrops(zone) {
  const input = zone.querySelector("input");
  const send = () => {
    if (input.files.length) input.form.requestSubmit();
    input.value = "";
  };
  input.addEventListener("change", send);
  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  document.addEventListener("dragleave", () => zone.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    input.files = event.dataTransfer.files;
    send();
  });
}

document.addEventListener("submit", submit);
document.querySelectorAll("form[data-keep]").forEach(keep);
document.querySelectorAll("[name=preset]").forEach(showLimitsInForce);
document.querySelectorAll("#drop").forEach(acceptDrops);
for (const box of document.querySelectorAll(".lines textarea")) {
  box.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    box.form.requestSubmit();
  });
}
// The forms above work at once. What follows waits for plotly, which is slow to load.
document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("#running").forEach(watch);
  // A plot takes its width when it is drawn, so one that is folded away waits until it shows.
  const folded = document.querySelector("details.plots");
  if (window.drawPlots) drawPlots(folded && !folded.open ? document.querySelector(".map") : document);
  if (!folded?.open) folded?.addEventListener("toggle", () => drawPlots(folded), {once: true});
});
