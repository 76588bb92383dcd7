// Strips of figures over time, with one axis and one cursor.

const MARGIN = { left: 44, right: 8, top: 8, bottom: 8 };

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children); // Strings become text nodes, so nothing from a bag is ever markup.
  return node;
}

/** Return the first of 1, 2, 5, 10, 20 ... times a power of ten that is at least `value`. */
function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].find((factor) => factor * unit >= value) * unit;
}

class Charts {
  /** `onPick(time)` is called when a strip is clicked or dragged over. */
  constructor(container, times, onPick) {
    Object.assign(this, { container, times, onPick, strips: [] });
    this.duration = times.at(-1) || 1;
  }

  /** Each line has a label, a colour and a value or null for each time; it may be dashed. */
  addLines(title, lines, ceiling = null) {
    lines = lines.filter((line) => line.values.some((value) => value !== null));
    const highest = lines.flatMap((line) => line.values).reduce((a, b) => Math.max(a, b), 1e-3);
    const step = roundUp(highest / 5);
    const top = ceiling ?? Math.ceil(highest / step) * step;
    this.addStrip(title, lines, 76, (context, x, height) => {
      const span = height - MARGIN.top - MARGIN.bottom;
      const y = (value) => height - MARGIN.bottom - (Math.max(value, 0) / top) * span;
      context.textAlign = "right";
      for (const level of [0, top]) {
        strokeLine(context, [[x(0), y(level)], [x(this.duration), y(level)]], "rule", 1);
        context.fillText(Number(level.toPrecision(3)), MARGIN.left - 6, y(level) + 4);
      }
      for (const line of lines) {
        for (const run of this.runs(line.values.map((value) => value !== null))) {
          const points = run.map((i) => [x(this.times[i]), y(line.values[i])]);
          if (run.length === 1) points.push([points[0][0] + 3, points[0][1]]);
          strokeLine(context, points, line.colour, 1.5, line.dashed ? [5, 4] : []);
        }
      }
    });
  }

  /** Each band has a label, a colour and, for each time, whether it holds. Later ones cover. */
  addBands(title, bands) {
    bands = bands.filter((band) => band.values.includes(true));
    this.addStrip(title, bands, 30, (context, x, height) => {
      const edge = (i) => x(((this.times[i - 1] ?? 0) + (this.times[i] ?? this.duration)) / 2);
      for (const band of bands) {
        context.fillStyle = colour(band.colour);
        for (const run of this.runs(band.values)) {
          const [from, to] = [edge(run[0]), edge(run.at(-1) + 1)];
          context.fillRect(from, MARGIN.top, Math.max(to - from, 1), height - 2 * MARGIN.top);
        }
      }
    });
  }

  addAxis() {
    this.addStrip("", [], 18, (context, x) => {
      const step = roundUp(this.duration / ((x(this.duration) - x(0)) / 80));
      context.textAlign = "center";
      for (let time = 0; x(time) < x(this.duration) - 10; time += step) {
        context.fillText(`${Number(time.toFixed(3))} s`, x(time), 12);
      }
    });
  }

  addStrip(title, keys, height, paint) {
    const canvas = element("canvas", { role: "img", ariaLabel: title || "Time" });
    canvas.style.height = `${height}px`;
    const cursor = element("div", { className: "cursor", hidden: !title });
    const plot = element("div", { className: "plot" }, canvas, cursor);
    plot.onpointerdown = plot.onpointermove = (event) => {
      if (!event.buttons) return;
      const { left, width } = canvas.getBoundingClientRect();
      const share = (event.clientX - left - MARGIN.left) / (width - MARGIN.left - MARGIN.right);
      this.onPick(share * this.duration);
    };
    const legend = keys.map(({ label, colour, dashed }) =>
      element(
        "span",
        { className: `key line ${dashed ? "dashed" : ""}`, style: `--colour: var(--${colour})` },
        label,
      ),
    );
    const name = element("b", {}, title);
    const caption = element("div", {}, name, element("p", { className: "legend" }, ...legend));
    this.container.append(element("div", { className: "chart" }, caption, plot));
    this.strips.push({ canvas, cursor, paint });
  }

  draw() {
    for (const { canvas, paint } of this.strips) {
      const context = freshContext(canvas);
      context.fillStyle = colour("quiet");
      paint(context, (time) => this.x(canvas, time), canvas.clientHeight);
    }
  }

  moveCursor(time) {
    for (const { canvas, cursor } of this.strips) cursor.style.left = `${this.x(canvas, time)}px`;
  }

  x(canvas, time) {
    return MARGIN.left + (time / this.duration) * (canvas.clientWidth - MARGIN.left - MARGIN.right);
  }

  /** Return the indices of each unbroken stretch of true values. */
  runs(flags) {
    const runs = [];
    flags.forEach((flag, i) => {
      if (flag && !flags[i - 1]) runs.push([]);
      if (flag) runs.at(-1).push(i);
    });
    return runs;
  }
}
