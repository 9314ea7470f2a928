// The running plots: each observer's threshold elevation, and each target's visibility level.

const SPAN = 30_000; // milliseconds on the wall's clock
const MARGIN = 30;
const DASHES = [[], [5, 3], [1.5, 2.5], [8, 3, 1.5, 3]];

class Plot {
  #drawn = 0;
  #timer;

  constructor(canvas) {
    this.canvas = canvas;
  }

  colour(name) {
    return getComputedStyle(this.canvas).getPropertyValue(name);
  }

  // Drawing costs more than a picture does, so it is done a few times a second.
  redraw() {
    this.#timer ??= setTimeout(() => {
      [this.#timer, this.#drawn] = [undefined, performance.now()];
      const { canvas } = this;
      [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
      [canvas.width, canvas.height] = [this.width * devicePixelRatio, this.height * devicePixelRatio];
      const pen = Object.assign(canvas.getContext("2d"), { font: "11px system-ui, sans-serif", textBaseline: "middle", lineWidth: 1.5 });
      pen.scale(devicePixelRatio, devicePixelRatio);
      this.draw(pen);
    }, this.#drawn + 150 - performance.now());
  }

  x(share) {
    return MARGIN + (this.width - MARGIN - 3) * share;
  }

  y(share) {
    return this.height - 7 - (this.height - 14) * Math.max(share, 0);
  }

  rule(pen, share, text, colour = "--line") {
    pen.fillStyle = this.colour(colour);
    pen.fillRect(MARGIN, Math.round(this.y(share)), this.width, 1);
    pen.fillStyle = this.colour(colour === "--line" ? "--faint" : colour);
    pen.fillText(text, 0, this.y(share));
  }

  // Points are shares of the sides, and null leaves a gap.
  line(pen, observer, points, dashes = []) {
    pen.strokeStyle = this.colour(observer ? "--second" : "--first");
    pen.setLineDash(dashes);
    pen.beginPath();
    points.forEach((point, index) => {
      if (!point) return;
      const [x, y] = [this.x(point[0]), this.y(point[1])];
      if (!points[index - 1]) pen.moveTo(x - 1, y);
      pen.lineTo(x, y);
    });
    pen.stroke();
  }
}

const recent = (points, values) => [...points.filter(({ at }) => at > performance.now() - SPAN), { at: performance.now(), values }];
const age = (point) => 1 - (performance.now() - point.at) / SPAN;

export class ElevationPlot extends Plot {
  #points = [];

  clear() {
    this.#points = [];
  }

  add(values) {
    this.#points = recent(this.#points, values);
    this.redraw();
  }

  draw(pen) {
    const top = Math.max(1, Math.ceil(Math.max(0, ...this.#points.flatMap((point) => point.values))));
    for (const share of [0, 0.5, 1]) this.rule(pen, share, `×${Number((10 ** (top * share)).toPrecision(2))}`);
    this.#points.at(-1)?.values.forEach((_, index) => {
      this.line(pen, index, this.#points.map((point) => [Math.max(age(point), 0), point.values[index] / top]));
    });
  }
}

// A clip's levels are plotted against its frames, and those of one picture against the wall's clock.
export class LevelPlot extends Plot {
  #points = [];
  #frame = 0;

  setUp(frames, needed, stopping) {
    Object.assign(this, { frames, needed: needed || 1, stopping });
  }

  clear() {
    this.#points = [];
  }

  forget(name) {
    this.#points.forEach(({ values }) => values.forEach((targets) => targets.delete(name)));
  }

  add(frame, observers) {
    const values = observers.map(({ targets }) => new Map(Object.entries(targets)));
    if (this.frames > 1) this.#points[(this.#frame = frame)] = { frame, values };
    else this.#points = recent(this.#points, values);
    this.redraw();
  }

  draw(pen) {
    const points = this.#points.filter(Boolean);
    const across = (point) => (this.frames > 1 ? point.frame / (this.frames - 1) : Math.max(age(point), 0));
    const log = (level) => Math.log10(Math.max(Number(level), this.needed / 100));
    let [low, high] = [log(this.needed) - 0.1, log(this.needed) + 0.1];
    const names = new Set();
    for (const [name, { level }] of points.flatMap(({ values }) => values.flatMap((targets) => [...targets]))) {
      [low, high] = [Math.min(low, log(level)), Math.max(high, log(level))];
      names.add(name);
    }
    const up = (level) => (log(level) - low) / (high - low);
    for (const share of [0, 1].filter((share) => Math.abs(share - up(this.needed)) > 0.14))
      this.rule(pen, share, String(Number((10 ** (low + share * (high - low))).toPrecision(2))));
    this.rule(pen, up(this.needed), String(this.needed), "--under");
    pen.fillStyle = this.colour("--faint");
    if (this.frames > 1) pen.fillRect(this.x(this.#frame / (this.frames - 1)), 0, 1, this.height);

    this.stopping.forEach((metres, observer) => {
      [...names].forEach((name, index) => {
        const rows = points.map(({ values }) => values[observer]?.get(name));
        this.line(pen, observer, rows.map((row, n) => row && [across(points[n]), up(row.level)]), DASHES[index % DASHES.length]);
        const last = metres ? rows.findIndex((row) => row?.distance != null && row.distance <= metres) : -1;
        if (last < 0) return;
        pen.fillStyle = pen.strokeStyle;
        pen.beginPath();
        pen.arc(this.x(across(points[last])), this.y(up(rows[last].level)), 3.5, 0, 7);
        pen.fill();
      });
    });
  }
}
