// Shows the pictures and numbers that the server sends. It has no model of its own.

import "./actions.js?token=TOKEN";
import { $, list, make, place, send, socket, stage, state, write } from "./common.js?token=TOKEN";
import { ElevationPlot, LevelPlot } from "./plot.js?token=TOKEN";

const SPEEDS = [0.1, 1, 10, 60, 300];

const elevations = new ElevationPlot($("plot"));
const levels = new LevelPlot($("levels"));
let errorTimer;
let drawnBefore = null;

const digits = (value) => (value < 1e-4 && value ? value.toExponential(2) : Number(value.toPrecision(3)));
const targetName = (name) => (name === "drawn" ? "Target" : name);

function showError(text, lasting = false) {
  Object.assign($("error"), { textContent: text, hidden: false });
  clearTimeout(errorTimer);
  if (!lasting) errorTimer = setTimeout(() => ($("error").hidden = true), 10_000);
}

function showInput() {
  document.title = `${state.input.name} – hdrvid`;
  $("name").textContent = state.input.name;
  list($("assumptions"), state.input.assumptions);
  list($("warnings"), state.input.warnings.map((line) => `Warning: ${line}`));
  $("transport").hidden = $("clip-keys").hidden = state.input.frames < 2;
  $("seek").max = state.input.frames - 1;
  $("look-keys").hidden = !state.input.reach;
  stage.classList.toggle("looks", Boolean(state.input.reach));
  $("hazards").disabled = !state.input.has_depth;
  $("hazards").parentElement.title = state.input.has_depth ? "" : "Start the viewer with --depth for these";
  $("adapting").parentElement.hidden = state.input.frames < 2;
  stage.focus();
}

function choose(index, change) {
  Object.assign(state.observers[index].choice, change); // at once, or a second change could undo the first
  send({ observers: state.observers.map((observer) => observer.choice) });
}

function makeObserver(index) {
  const part = $("observer").content.firstElementChild.cloneNode(true);
  const own = (name) => part.querySelector(`.${name}`);
  for (const [name, options] of [["preset", state.input.presets], ["operator", state.input.operators]])
    own(name).append(...Object.entries(options).map(([value, title]) => make("option", { value, title, textContent: value })));
  own("design").append(...state.input.designs.map((textContent, value) => make("option", { value, textContent })));
  own("design").parentElement.hidden = state.input.designs.length < 2;
  own("title").textContent = index ? "Second observer" : "Observer";
  own("age").oninput = () => (own("years").value = own("age").value);
  own("age").onchange = () => choose(index, { age: Number(own("age").value) });
  own("design").onchange = () => choose(index, { design: Number(own("design").value) });
  own("operator").onchange = () => choose(index, { operator: own("operator").value });
  own("preset").onchange = () => {
    const [name, { preset, age }] = [own("preset").value, state.observers[index].choice];
    if (name) choose(index, { preset: [...preset, name], age: name.startsWith("age-") ? null : age });
  };
  return part;
}

function presetButtons(index, names) {
  return names.map((name) => make("button", {
    type: "button",
    textContent: `${name} ×`,
    ariaLabel: `Remove ${name}`,
    onclick: () => choose(index, { preset: names.filter((other) => other !== name) }),
  }));
}

function showObservers(areNew) {
  const [parts, { observers, input }] = [$("observers").children, state];
  while (parts.length > observers.length) parts[parts.length - 1].remove();
  const panels = observers.map(({ age, operator, choice, legend, caption }, index) => {
    if (!parts[index]) $("observers").append(makeObserver(index));
    const values = { age, years: age, operator, preset: "", design: choice.design };
    for (const [name, value] of Object.entries(values)) parts[index].querySelector(`.${name}`).value = value;
    parts[index].querySelector(".presets").replaceChildren(...presetButtons(index, choice.preset));
    const panel = make("div", { className: "panel" });
    panel.append(make("div", { className: "boxes" }), make("div", { className: "fixation", hidden: true }));
    if (observers.length > 1) panel.append(make("p", { className: "caption", textContent: caption }));
    if (legend) panel.append(make("img", { src: `data:image/png;base64,${legend}`, alt: "The scale of luminance" }));
    return panel;
  });
  $("marks").replaceChildren(...panels);
  $("second").textContent = observers.length > 1 ? "Remove the second observer" : "Add a second observer";
  levels.setUp(input.frames, input.needed, observers.map((observer) => observer.stopping));
  if (areNew) for (const plot of [elevations, levels]) plot.clear();
}

// From shares of a panel's sides to shares of what the zoom shows of it.
function zoomed(shares) {
  const { window } = state.facts;
  return shares.map((share, side) => (share - window[side % 2]) / (window[2 + (side % 2)] - window[side % 2]));
}

function showTargets() {
  const { facts } = state;
  facts.observers.forEach(({ targets }, index) => {
    const inView = Object.entries(targets).filter(([name]) => facts.boxes[name] && $("outlines").checked);
    const boxes = inView.map(([name, { label, answer }]) => {
      const box = make("div", { className: { pass: "box", fail: "box under" }[answer] ?? "box undecided" });
      box.append(make("span", { textContent: `${name === "drawn" ? "Visibility" : name} ${label}` }));
      place(box, zoomed(facts.boxes[name]));
      return box;
    });
    $("marks").querySelectorAll(".boxes")[index]?.replaceChildren(...boxes);
  });
  const stopping = state.observers[0].stopping;
  const lights = Object.entries(facts.observers[0].targets).map(([name, { luminance, background, distance }]) =>
    `${targetName(name)}: ${digits(luminance)} cd/m², against ${digits(background)} behind it` +
    (distance === null ? "" : `, ${distance.toFixed(1)} m away`));
  list($("lights-of-targets"), [...lights, ...(stopping ? [`Stopping takes ${stopping.toFixed(1)} m. A dot marks where that is reached.`] : [])]);
  $("clear").hidden = !("drawn" in facts.boxes);

  $("level-plot").hidden &&= !lights.length;
  if (facts.drawn !== drawnBefore) levels.forget("drawn");
  drawnBefore = facts.drawn;
  if (!$("level-plot").hidden) for (const { frame, observers } of [...facts.passed, facts]) levels.add(frame, observers);
}

// A row for each figure, and a column for each observer.
function showFigures() {
  const { observers } = state.facts;
  const names = new Set(observers.flatMap(({ figures }) => figures.map(([name]) => name)));
  const rows = [...names].map((name) => [name, ...observers.map(({ figures }) => new Map(figures).get(name) ?? "")]);
  if ($("figures").textContent !== rows.flat().join("")) {
    $("figures").replaceChildren(...rows.map((cells) => {
      const row = make("tr");
      row.append(...cells.map((textContent, index) => make(index ? "td" : "th", { textContent })));
      return row;
    }));
  }
  const starred = (cautions) => [...new Set(cautions)].map((line) => `* ${line}`);
  list($("figure-cautions"), starred(observers.flatMap(({ cautions }) => cautions)));
  list($("cautions"), starred(observers.flatMap(({ targets }) => Object.values(targets).flatMap((target) => target.cautions))));
}

function showFixation() {
  const { fixation } = state.facts;
  const [x, y] = fixation ? zoomed(fixation) : [];
  for (const mark of $("marks").querySelectorAll(".fixation")) {
    mark.hidden = !fixation;
    if (fixation) Object.assign(mark.style, { left: `${100 * x}%`, top: `${100 * y}%` });
  }
  const isUndrawn = fixation && state.observers.some((observer) => !observer.draws_gaze);
  write($("gaze-note"), isUndrawn ? "The gaze acts on the targets' levels. Only the operator local draws it." : "");
}

function showSpeed() {
  const speeds = [...new Set([...SPEEDS, state.facts.speed])].sort((a, b) => a - b);
  const words = (speed) => (speed === 1 ? "as in life" : `${speed} × as fast`);
  $("speed").append(...speeds.map((value) => make("option", { value, textContent: words(value) })));
  $("speed").value = state.facts.speed;
}

function showFacts() {
  const { facts, input } = state;
  const { luminance, time, sought } = facts;
  write($("luminance"), luminance === null ? "–" : `${digits(luminance)} cd/m²`);
  write($("clock"), `${Math.floor(time / 60)}:${String(Math.floor(time % 60)).padStart(2, "0")}`);
  write($("direction"), input.reach ? `yaw ${facts.gaze[0].toFixed(0)}°, pitch ${facts.gaze[1].toFixed(0)}°` : "");
  $("lights").ariaChecked = facts.light === 1;
  write($("lights"), facts.light === 1 ? "Lights on" : "Lights off");
  write($("play"), facts.playing ? "Pause" : "Play");
  write($("position"), `${facts.clip_time.toFixed(2)} of ${input.seconds.toFixed(2)} s`);
  $("replaying").hidden = sought === null;
  if (sought === null && !(facts.playing ? $("seek").matches(":active") : document.activeElement === $("seek"))) $("seek").value = facts.frame;
  if (!$("speed").length) showSpeed();
  // A switch shows the server's state only when that changes, so that a click is not undone by a picture on its way.
  for (const [id, isOn] of [["adapting", facts.adapting], ["lost", facts.overlay === "visibility"], ["hazards", facts.overlay === "hazards"]])
    if ($(id).dataset.shown !== String(isOn)) $(id).dataset.shown = $(id).checked = isOn;
  $("observers").querySelectorAll(".elevation").forEach((output, index) => {
    write(output, `threshold +${Math.max(facts.observers[index]?.elevation ?? 0, 0).toFixed(2)} log`);
  });
  elevations.add(facts.observers.map((observer) => observer.elevation));
  showTargets();
  showFigures();
  showFixation();
}

// A picture comes as the length of its facts, those as JSON, and a JPEG. The next is made once this one is on show,
// so a slow or hidden tab costs nothing.
async function showPicture(data) {
  const end = 4 + new DataView(data).getUint32(0);
  const own = JSON.parse(new TextDecoder().decode(data.slice(4, end)));
  const bitmap = await createImageBitmap(new Blob([data.slice(end)], { type: "image/jpeg" }));
  await new Promise(requestAnimationFrame);
  if (own.number > (state.facts?.number ?? 0)) {
    state.facts = own;
    const canvas = $("picture");
    if (canvas.width !== bitmap.width || canvas.height !== bitmap.height) [canvas.width, canvas.height] = [bitmap.width, bitmap.height];
    stage.style.setProperty("--shape", bitmap.width / bitmap.height);
    canvas.getContext("bitmaprenderer", { alpha: false }).transferFromImageBitmap(bitmap);
    $("waiting").hidden = true;
    showFacts();
  }
  bitmap.close();
  send({ shown: own.number });
}

async function showCommand({ command, remark }) {
  Object.assign($("command"), { value: command, hidden: false });
  const isCopied = await navigator.clipboard?.writeText(command).then(() => true, () => false);
  if (!isCopied) $("command").select();
  $("copied").textContent = `${isCopied ? "Copied." : "Copy it from here."} It starts where the observer did. ${remark}`;
}

function save(data) {
  const name = `${state.input.name.replace(/\.\w+$/, "")}-view.png`;
  make("a", { href: `data:image/png;base64,${data}`, download: name }).click();
}

socket.onmessage = ({ data }) => {
  if (data instanceof ArrayBuffer) return showPicture(data);
  const message = JSON.parse(data);
  if (message.error) showError(message.error);
  if (message.command) showCommand(message);
  if (message.input) showInput((state.input = message.input));
  if (message.saved) save(message.saved);
  if (message.observers) {
    state.observers = message.observers;
    showObservers(message.is_new);
  }
};
socket.onclose = () => showError($("error").hidden ? "The server has ended; this picture is no longer live." : $("error").textContent, true);
