// What the page knows, and the helpers that its parts share. Whatever comes from a file goes into the page as text.

export const $ = (id) => document.getElementById(id);
export const stage = $("stage");
export const socket = new WebSocket(`ws://${location.host}/socket${location.search}`);
socket.binaryType = "arraybuffer";

export const state = {
  input: null, // what the server says of the input
  observers: [],
  facts: null, // those of the picture on show
};

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const make = (tag, properties) => Object.assign(document.createElement(tag), properties);

// Most of the page is the same from picture to picture, and laying it out again costs more than the picture does.
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
export function list(parent, lines) {
  if (parent.textContent !== lines.join("")) parent.replaceChildren(...lines.map((textContent) => make("li", { textContent })));
}

export function send(message) {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify(message));
}

export function place(element, [left, top, right, bottom]) {
  const sides = { left, top, width: right - left, height: bottom - top };
  for (const [name, share] of Object.entries(sides)) element.style[name] = `${100 * share}%`;
}
