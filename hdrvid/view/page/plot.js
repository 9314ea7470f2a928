// The running plot of each observer's threshold elevation, in log units.

const SPAN = 30_000; // milliseconds on the wall's clock
const MARGIN = 26;

export class Plot {
  #points = [];
  #drawn = 0;

  constructor(canvas) {
    this.canvas = canvas;
  }

  clear() {
    this.#points = [];
  }

  add(values) {
    const now = performance.now();
    this.#points = this.#points.filter((point) => point.at > now - SPAN);
    this.#points.push({ at: now, values });
    if (now - this.#drawn > 150) this.#draw((this.#drawn = now));
  }

  #draw(now) {
    const { canvas } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);

    const colour = (name) => getComputedStyle(canvas).getPropertyValue(name);
    const top = Math.max(1, Math.ceil(Math.max(...this.#points.flatMap((point) => point.values))));
    const y = (value) => height - 7 - ((height - 14) * Math.max(value, 0)) / top;
    pen.font = "11px system-ui, sans-serif";
    pen.textBaseline = "middle";
    for (const value of [0, top / 2, top]) {
      pen.fillStyle = colour("--line");
      pen.fillRect(MARGIN, Math.round(y(value)), width, 1);
      pen.fillStyle = colour("--faint");
      pen.fillText(value ? value.toFixed(1) : "log", 0, y(value));
    }

    pen.lineWidth = 1.5;
    this.#points.at(-1).values.forEach((_, index) => {
      pen.strokeStyle = colour(index ? "--second" : "--first");
      pen.beginPath();
      for (const point of this.#points) pen.lineTo(width - ((width - MARGIN) * (now - point.at)) / SPAN, y(point.values[index]));
      pen.stroke();
    });
  }
}
