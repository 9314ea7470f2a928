// Shows the pictures and numbers that the server sends, and tells it what the user does. It has no model of its own.
// Whatever comes from a file goes into the page as text.

import { Plot } from "./plot.js?token=TOKEN";

const $ = (id) => document.getElementById(id);
const stage = $("stage");
const plot = new Plot($("plot"));
const socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
socket.binaryType = "arraybuffer";

const SPEEDS = [0.1, 1, 10, 60, 300];
const TURN = 70; // degrees a second, by the arrow keys
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

let input = null; // what the server says of the input
let observers = [];
let facts = null; // those of the picture on show
let gaze = null; // the user's own, once they have moved it
let errorTimer;

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const digits = (value) => (value < 1e-4 && value ? value.toExponential(2) : Number(value.toPrecision(3)));
const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

// Most of the page is the same from picture to picture, and laying it out again costs more than the picture does.
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
function list(parent, lines) {
  if (parent.textContent !== lines.join("")) parent.replaceChildren(...lines.map((textContent) => make("li", { textContent })));
}

function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

function showError(text, lasting = false) {
  Object.assign($("error"), { textContent: text, hidden: false });
  clearTimeout(errorTimer);
  if (!lasting) errorTimer = setTimeout(() => ($("error").hidden = true), 10_000);
}

// ---- What the server sends

function showInput() {
  document.title = `${input.name} – hdrvid`;
  $("name").textContent = input.name;
  list($("assumptions"), input.assumptions);
  list($("warnings"), input.warnings.map((line) => `Warning: ${line}`));
  $("transport").hidden = $("clip-keys").hidden = input.frames < 2;
  $("seek").max = input.frames - 1;
  $("look-keys").hidden = !input.reach;
  stage.classList.toggle("looks", Boolean(input.reach));
  stage.focus();
}

function choose(index, change) {
  const choices = observers.map((observer) => observer.choice);
  choices[index] = { ...choices[index], ...change };
  send({ observers: choices });
}

function makeObserver(index) {
  const part = $("observer").content.firstElementChild.cloneNode(true);
  const own = (name) => part.querySelector(`.${name}`);
  for (const [name, options] of [["preset", input.presets], ["operator", input.operators]])
    own(name).append(...Object.entries(options).map(([value, title]) => make("option", { value, title, textContent: value })));
  own("title").textContent = index ? "Second observer" : "Observer";
  own("age").oninput = () => (own("years").value = own("age").value);
  own("age").onchange = () => choose(index, { age: Number(own("age").value) });
  own("preset").onchange = () => choose(index, { preset: own("preset").value || null, age: null });
  own("operator").onchange = () => choose(index, { operator: own("operator").value });
  return part;
}

function showObservers() {
  const parts = $("observers").children;
  while (parts.length > observers.length) parts[parts.length - 1].remove();
  const panels = observers.map(({ age, operator, choice, legend }, index) => {
    if (!parts[index]) $("observers").append(makeObserver(index));
    const values = { age, years: age, operator, preset: choice.preset ?? "" };
    for (const [name, value] of Object.entries(values)) parts[index].querySelector(`.${name}`).value = value;
    const panel = make("div", { className: "panel" });
    panel.append(make("div", { className: "boxes" }), make("div", { className: "fixation", hidden: true }));
    const textContent = [`age ${age}`, choice.preset, operator].filter(Boolean).join(" · ");
    if (observers.length > 1) panel.append(make("p", { className: "caption", textContent }));
    if (legend) panel.append(make("img", { src: `data:image/png;base64,${legend}`, alt: "The scale of luminance" }));
    return panel;
  });
  $("marks").replaceChildren(...panels);
  $("second").textContent = observers.length > 1 ? "Remove the second observer" : "Add a second observer";
  plot.clear();
}

function place(element, [left, top, right, bottom]) {
  const sides = { left, top, width: right - left, height: bottom - top };
  for (const [name, share] of Object.entries(sides)) element.style[name] = `${100 * share}%`;
}

function showTargets() {
  facts.observers.forEach(({ targets }, index) => {
    const inView = Object.entries(targets).filter(([name]) => facts.boxes[name]);
    const boxes = inView.map(([name, { label, answer }]) => {
      const box = make("div", { className: { pass: "box", fail: "box under" }[answer] ?? "box undecided" });
      box.append(make("span", { textContent: `${name === "drawn" ? "Visibility" : name} ${label}` }));
      place(box, facts.boxes[name]);
      return box;
    });
    $("marks").querySelectorAll(".boxes")[index]?.replaceChildren(...boxes);
  });
  const cautions = facts.observers.flatMap(({ targets }) => Object.values(targets).flatMap((target) => target.cautions));
  const lights = Object.entries(facts.observers[0].targets).map(([name, { luminance, background }]) =>
    `${name === "drawn" ? "Target" : name}: ${digits(luminance)} cd/m², against ${digits(background)} behind it`);
  list($("lights-of-targets"), lights);
  list($("cautions"), [...new Set(cautions)].map((line) => `* ${line}`));
  $("clear").hidden = !("drawn" in facts.boxes);
}

function showFixation() {
  const [x, y] = facts.fixation ?? [];
  for (const mark of $("marks").querySelectorAll(".fixation")) {
    mark.hidden = !facts.fixation;
    if (facts.fixation) Object.assign(mark.style, { left: `${100 * x}%`, top: `${100 * y}%` });
  }
  const isUndrawn = facts.fixation && observers.some((observer) => !observer.draws_gaze);
  write($("gaze-note"), isUndrawn ? "The gaze acts on the targets' levels. Only the operator local draws it." : "");
}

function showSpeed() {
  const speeds = [...new Set([...SPEEDS, facts.speed])].sort((a, b) => a - b);
  const words = (speed) => (speed === 1 ? "as in life" : `${speed} × as fast`);
  $("speed").append(...speeds.map((value) => make("option", { value, textContent: words(value) })));
  $("speed").value = facts.speed;
}

function showFacts() {
  const { luminance, time } = facts;
  write($("luminance"), luminance === null ? "–" : `${digits(luminance)} cd/m²`);
  write($("clock"), `${Math.floor(time / 60)}:${String(Math.floor(time % 60)).padStart(2, "0")}`);
  write($("direction"), input.reach ? `yaw ${facts.gaze[0].toFixed(0)}°, pitch ${facts.gaze[1].toFixed(0)}°` : "");
  $("lights").ariaChecked = facts.light === 1;
  write($("lights"), facts.light === 1 ? "Lights on" : "Lights off");
  write($("play"), facts.playing ? "Pause" : "Play");
  write($("position"), `${facts.clip_time.toFixed(2)} of ${input.seconds.toFixed(2)} s`);
  if (facts.playing && !$("seek").matches(":active")) $("seek").value = facts.frame;
  if (!facts.playing && document.activeElement !== $("seek")) $("seek").value = facts.frame;
  if (!$("speed").length) showSpeed();
  $("observers").querySelectorAll(".elevation").forEach((output, index) => {
    write(output, `threshold +${Math.max(facts.observers[index]?.elevation ?? 0, 0).toFixed(2)} log`);
  });
  plot.add(facts.observers.map((observer) => observer.elevation));
  showTargets();
  showFixation();
}

// A picture comes as the length of its facts, those as JSON, and a JPEG. The next is made once this one is on show,
// so a slow or hidden tab costs nothing.
async function showPicture(data) {
  const end = 4 + new DataView(data).getUint32(0);
  const own = JSON.parse(new TextDecoder().decode(data.slice(4, end)));
  const bitmap = await createImageBitmap(new Blob([data.slice(end)], { type: "image/jpeg" }));
  await new Promise(requestAnimationFrame);
  if (own.number > (facts?.number ?? 0)) {
    facts = own;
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
  $("copied").textContent = `${isCopied ? "Copied." : "Copy it from here."} It starts where the observer was last adapted. ${remark}`;
}

socket.onmessage = ({ data }) => {
  if (data instanceof ArrayBuffer) return showPicture(data);
  const message = JSON.parse(data);
  if (message.error) showError(message.error);
  if (message.command) showCommand(message);
  if (message.input) showInput((input = message.input));
  if (message.observers) showObservers((observers = message.observers));
};
socket.onclose = () => showError($("error").hidden ? "The server has ended; this picture is no longer live." : $("error").textContent, true);

// ---- What the user does

function turn(yaw, pitch) {
  if (!input?.reach || !facts) return;
  const [mostYaw, mostPitch] = [input.reach[0] ?? 1e6, input.reach[1]];
  gaze ??= facts.gaze;
  gaze = [clamp(gaze[0] + yaw, -mostYaw, mostYaw), clamp(gaze[1] + pitch, -mostPitch, mostPitch)];
  send({ gaze });
}

// As shares of a panel's sides: of the one that the pointer is in, or of the given one.
function placeOf(event, panel) {
  const { left, top, width, height } = stage.getBoundingClientRect();
  const across = ((event.clientX - left) / width) * observers.length;
  panel ??= clamp(Math.floor(across), 0, observers.length - 1);
  return { panel, x: clamp(across - panel, 0, 1), y: clamp((event.clientY - top) / height, 0, 1) };
}

function setDrawing(isOn) {
  $("draw").ariaPressed = isOn;
  stage.classList.toggle("draws", isOn);
}

// The gaze stays where the pointer left the picture, so that the controls can be used.
let pointer = [0.5, 0.5];
const isFollowing = () => $("follow").ariaPressed === "true";
$("follow").onclick = () => {
  $("follow").ariaPressed = !isFollowing();
  send({ fixation: isFollowing() ? pointer : null });
};

let drag = null;
const corners = ({ start }, end) => [Math.min(start.x, end.x), Math.min(start.y, end.y), Math.max(start.x, end.x), Math.max(start.y, end.y)];

stage.onpointerdown = (event) => {
  if (event.button || !facts) return;
  const draws = event.shiftKey || !input.reach || stage.classList.contains("draws");
  drag = { draws, start: placeOf(event), last: event };
  stage.setPointerCapture(event.pointerId);
};

stage.onpointermove = (event) => {
  if (!facts) return;
  const at = placeOf(event, drag?.start.panel);
  write($("where"), "Under the pointer");
  pointer = [at.x, at.y];
  send(isFollowing() ? { pointer, fixation: pointer } : { pointer });
  if (drag?.draws) {
    place($("band"), corners(drag, at).map((share, side) => (side % 2 ? share : (share + at.panel) / observers.length)));
    $("band").hidden = false;
  } else if (drag) {
    const degrees = (facts.fov * observers.length) / stage.clientWidth;
    turn((drag.last.clientX - event.clientX) * degrees, (event.clientY - drag.last.clientY) * degrees);
    drag.last = event;
  }
};

stage.onpointerup = (event) => {
  const target = drag?.draws && corners(drag, placeOf(event, drag.start.panel));
  if (target && target[2] - target[0] > 0.002 && target[3] - target[1] > 0.002) {
    send({ target });
    setDrawing(false);
  }
};
stage.onlostpointercapture = () => ([drag, $("band").hidden] = [null, true]);
stage.onpointerleave = () => {
  $("where").textContent = "In the middle";
  pointer = [0.5, 0.5];
  send({ pointer });
};

// With no pointer, the target is a box in the middle, which Shift and the arrow keys move.
let middle = [0.5, 0.5];
function markMiddle([right, up] = [0, 0]) {
  middle = [clamp(middle[0] + right / 100, 0.02, 0.98), clamp(middle[1] - up / 100, 0.04, 0.96)];
  send({ target: [middle[0] - 0.015, middle[1] - 0.03, middle[0] + 0.015, middle[1] + 0.03] });
}

const offGain = () => $("gain").value.trim().replace(",", ".");
$("lights").onclick = () => send({ light: facts?.light === 1 ? offGain() : 1 });
$("gain").onchange = () => facts?.light !== 1 && send({ light: offGain() });
$("speed").onchange = () => send({ speed: $("speed").value });
$("play").onclick = () => send({ playing: !facts?.playing });
$("seek").oninput = () => send({ seek: $("seek").value });
$("draw").onclick = () => setDrawing(!stage.classList.contains("draws"));
$("clear").onclick = () => send({ target: null });
$("restart").onclick = () => send({ restart: true });
$("copy").onclick = () => send({ copy: true });
$("second").onclick = () => {
  const [{ choice, age }] = observers;
  send({ observers: observers.length > 1 ? [choice] : [choice, { operator: choice.operator, age: age < 50 ? 75 : 25 }] });
};

const held = new Set();
function keepTurning(before) {
  requestAnimationFrame((now) => {
    const degrees = (TURN * clamp(now - before, 0, 100)) / 1000;
    for (const key of held) turn(...ARROWS[key].map((sign) => sign * degrees));
    if (held.size) keepTurning(now);
  });
}

const SHORTCUTS = { l: () => $("lights").click(), g: () => $("follow").click(), c: () => $("copy").click(), t: () => markMiddle(), escape: () => setDrawing(false) };

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("#gain, select, textarea")) return;
  const arrow = !event.target.matches("input") && ARROWS[event.key];
  if (arrow && event.shiftKey) markMiddle(arrow);
  else if (arrow && !held.has(event.key)) {
    turn(...arrow);
    if (held.add(event.key).size === 1) keepTurning(performance.now());
  } else if (event.key === " " && !event.target.matches("button")) $("play").click();
  else if (!arrow) return event.repeat || SHORTCUTS[event.key.toLowerCase()]?.();
  event.preventDefault();
});
addEventListener("keyup", (event) => held.delete(event.key));
addEventListener("blur", () => held.clear());
