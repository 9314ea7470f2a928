// Tells the server what the user does.

import { $, clamp, place, send, stage, state, write } from "./common.js?token=TOKEN";

const TURN = 70; // degrees a second, by the arrow keys
const MOST_ZOOM = 16;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

let gaze = null; // the user's own, once they have moved it
let zoom = [1, 0.5, 0.5]; // the factor, and the middle as shares of a panel's sides

function turn(yaw, pitch) {
  if (!state.input?.reach || !state.facts) return;
  const [mostYaw, mostPitch] = [state.input.reach[0] ?? 1e6, state.input.reach[1]];
  gaze ??= state.facts.gaze;
  gaze = [clamp(gaze[0] + yaw, -mostYaw, mostYaw), clamp(gaze[1] + pitch, -mostPitch, mostPitch)];
  send({ gaze });
}

// The pointer's place in the panel that it is in, or in the given one: as shares of what is shown, and of the whole.
function placeOf(event, panel) {
  const { left, top, width, height } = stage.getBoundingClientRect();
  const across = ((event.clientX - left) / width) * state.observers.length;
  panel ??= clamp(Math.floor(across), 0, state.observers.length - 1);
  const shown = { x: clamp(across - panel, 0, 1), y: clamp((event.clientY - top) / height, 0, 1) };
  const [x0, y0, x1, y1] = state.facts.window;
  return { panel, shown, x: x0 + shown.x * (x1 - x0), y: y0 + shown.y * (y1 - y0) };
}

function setZoom(factor, x, y) {
  const half = 0.5 / factor;
  zoom = [factor, clamp(x, half, 1 - half), clamp(y, half, 1 - half)];
  stage.classList.toggle("pans", factor > 1);
  write($("zoom"), `${Number(factor.toPrecision(2))}×`);
  send({ zoom });
}

// What is at this place of the shown picture stays there.
function zoomBy(times, { x, y } = { x: 0.5, y: 0.5 }) {
  const factor = clamp(zoom[0] * times, 1, MOST_ZOOM);
  const moved = 1 / zoom[0] - 1 / factor;
  setZoom(factor < 1.001 ? 1 : factor, zoom[1] + (x - 0.5) * moved, zoom[2] + (y - 0.5) * moved);
}

stage.addEventListener("wheel", (event) => {
  event.preventDefault();
  if (state.facts) zoomBy(2 ** clamp(-event.deltaY / (event.deltaMode ? 8 : 250), -1, 1), placeOf(event).shown);
}, { passive: false });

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
const corners = (start, end) => [Math.min(start.x, end.x), Math.min(start.y, end.y), Math.max(start.x, end.x), Math.max(start.y, end.y)];

stage.onpointerdown = (event) => {
  if (event.button || !state.facts) return;
  const draws = event.shiftKey || !(state.input.reach || zoom[0] > 1) || stage.classList.contains("draws");
  drag = { draws, start: placeOf(event), last: event };
  stage.setPointerCapture(event.pointerId);
};

stage.onpointermove = (event) => {
  if (!state.facts) return;
  const at = placeOf(event, drag?.start.panel);
  write($("where"), "Under the pointer");
  pointer = [at.x, at.y];
  send({ pointer, pointer_panel: at.panel, ...(isFollowing() && { fixation: pointer }) });
  if (drag?.draws) {
    place($("band"), corners(drag.start.shown, at.shown).map((share, side) => (side % 2 ? share : (share + at.panel) / state.observers.length)));
    $("band").hidden = false;
  } else if (drag) {
    const [right, down] = [drag.last.clientX - event.clientX, drag.last.clientY - event.clientY];
    const share = state.observers.length / stage.clientWidth / zoom[0];
    if (state.input.reach) turn(right * share * state.facts.fov, -down * share * state.facts.fov);
    else setZoom(zoom[0], zoom[1] + right * share, zoom[2] + down / stage.clientHeight / zoom[0]);
    drag.last = event;
  }
};

stage.onpointerup = (event) => {
  const target = drag?.draws && corners(drag.start, placeOf(event, drag.start.panel));
  if (target && Math.min(target[2] - target[0], target[3] - target[1]) > 0.002 / zoom[0]) {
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
$("lights").onclick = () => send({ light: state.facts?.light === 1 ? offGain() : 1 });
$("gain").onchange = () => state.facts?.light !== 1 && send({ light: offGain() });
$("speed").onchange = () => send({ speed: $("speed").value });
$("play").onclick = () => send({ playing: !state.facts?.playing });
$("seek").oninput = () => send({ seek: $("seek").value });
$("draw").onclick = () => setDrawing(!stage.classList.contains("draws"));
$("clear").onclick = () => send({ target: null });
$("restart").onclick = () => send({ restart: true });
$("copy").onclick = () => send({ copy: true });
$("save").onclick = () => send({ save: true });
$("zoom-in").onclick = () => zoomBy(2);
$("zoom-out").onclick = () => zoomBy(0.5);
$("adapting").onchange = () => send({ adapting: $("adapting").checked });
$("outlines").onchange = () => send({ marks: $("outlines").checked });
$("false-colour").onchange = () => send({ false_color: $("false-colour").checked });
for (const [id, overlay] of [["lost", "visibility"], ["hazards", "hazards"]])
  $(id).onchange = () => send({ overlay: $(id).checked ? overlay : "none" });
$("second").onclick = () => {
  const [{ choice, age }] = state.observers;
  const { length } = state.input.designs;
  const other = length > 1 ? { ...choice, design: (choice.design + 1) % length } : { operator: choice.operator, age: age < 50 ? 75 : 25 };
  send({ observers: state.observers.length > 1 ? [choice] : [choice, other] });
};

const held = new Set();
function keepTurning(before) {
  requestAnimationFrame((now) => {
    const degrees = (TURN * clamp(now - before, 0, 100)) / 1000;
    for (const key of held) turn(...ARROWS[key].map((sign) => sign * degrees));
    if (held.size) keepTurning(now);
  });
}

const BUTTONS = { l: "lights", g: "follow", c: "copy", s: "save", f: "false-colour", "+": "zoom-in", "=": "zoom-in", "-": "zoom-out" };
const SHORTCUTS = {
  ...Object.fromEntries(Object.entries(BUTTONS).map(([key, id]) => [key, () => $(id).click()])),
  t: () => markMiddle(),
  escape: () => setDrawing(false),
};

addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("#gain, select, textarea")) return;
  const arrow = !event.target.matches("input") && ARROWS[event.key];
  if (arrow && event.shiftKey) markMiddle(arrow);
  else if (arrow && !held.has(event.key)) {
    turn(...arrow);
    if (held.add(event.key).size === 1) keepTurning(performance.now());
  } else if (event.key === " " && !event.target.matches("button, [type=checkbox]")) $("play").click();
  else if (!arrow) return event.repeat || SHORTCUTS[event.key.toLowerCase()]?.();
  event.preventDefault();
});
addEventListener("keyup", (event) => held.delete(event.key));
addEventListener("blur", () => held.clear());
