// The bird's-eye view. It follows the ego, turned so that the ego's course runs to the right.

const STOP_DASHES = { GIVE_WAY: [4, 3], CROSSWALK: [2, 2] };
const LIGHTS = {
  RED: ["red", "R"],
  AMBER: ["orange", "A"],
  GREEN: ["green", "G"],
  UNKNOWN: ["other", "?"],
};

const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

/** Clear a canvas, and return a context that draws in CSS pixels at the screen's resolution. */
function freshContext(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "11px system-ui, sans-serif";
  context.lineJoin = "round";
  return context;
}

function strokeLine(context, points, name, width, dash = []) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  context.strokeStyle = colour(name);
  context.lineWidth = width;
  context.setLineDash(dash);
  context.stroke();
}

/** A lamp carries a letter too, for those who cannot tell its colours apart. */
function drawLight(context, [x, y], light) {
  const [name, letter] = LIGHTS[light];
  context.beginPath();
  context.arc(x, y, 7, 0, 2 * Math.PI);
  context.fillStyle = colour(name);
  context.fill();
  context.fillStyle = colour("card");
  context.fillText(letter, x, y + 4);
}

/** A dot marks each second. */
function drawFuture(context, points, name) {
  strokeLine(context, points, name, 1);
  context.fillStyle = colour(name);
  for (const [x, y] of points) context.fillRect(Math.round(x) - 1, Math.round(y) - 1, 3, 3);
}

/** Return a centre line moved to its left by `offset`. */
function shifted(centre, offset) {
  return centre.map(([x, y], i) => {
    const [before, after] = [centre[i - 1] ?? centre[i], centre[i + 1] ?? centre[i]];
    const heading = Math.atan2(after[1] - before[1], after[0] - before[0]);
    return [x - offset * Math.sin(heading), y + offset * Math.cos(heading)];
  });
}

class SceneView {
  constructor(canvas, roads) {
    this.canvas = canvas;
    this.pointer = null; // Where it is over the canvas, if it is.
    this.showsLabels = this.showsFutures = true;
    this.reset();
    this.roads = roads.map(({ lanes, stopLines }) => ({
      lanes: lanes.map(([width, centre]) => ({
        width,
        centre,
        edges: [shifted(centre, width / 2), shifted(centre, -width / 2)],
      })),
      stopLines,
    }));
  }

  reset() {
    this.span = 130; // Metres across the canvas.
    this.pan = [0, 0]; // Of the ego from its usual place, in pixels.
  }

  get egoPlace() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    return [width * 0.3 + this.pan[0], height / 2 + this.pan[1]];
  }

  panBy(right, down) {
    this.pan = [this.pan[0] + right, this.pan[1] + down];
  }

  /** Widen the view by `factor`, keeping what is at `fixed` in its place. */
  zoom(factor, fixed = this.egoPlace) {
    const span = Math.min(Math.max(this.span * factor, 5), 2000);
    this.panBy(...this.egoPlace.map((at, i) => (at - fixed[i]) * (this.span / span - 1)));
    this.span = span;
  }

  /** `driven` holds the ego's recorded positions from this scene on. */
  draw(scene, driven) {
    const context = freshContext(this.canvas);
    const { clientWidth: width, clientHeight: height } = this.canvas;
    context.textAlign = "center";
    context.fillStyle = colour("quiet");
    this.pointed = undefined; // The object under the pointer.
    if (!scene) {
      context.fillText("The inputs gave no scene at this tick.", width / 2, height / 2);
      return;
    }
    const [egoX, egoY, heading] = scene.ego;
    const scale = width / this.span;
    // Projecting here, in doubles, keeps UTM coordinates exact; a canvas transform would not.
    const [cos, sin] = [Math.cos(heading) * scale, Math.sin(heading) * scale];
    const [left, top] = this.egoPlace;
    const project = ([x, y]) => [
      left + (x - egoX) * cos + (y - egoY) * sin,
      top + (x - egoX) * sin - (y - egoY) * cos,
    ];
    const box = ([x, y, facing, length, breadth], name) => {
      context.save();
      context.translate(...project([x, y]));
      context.rotate(heading - facing);
      const [l, b] = [Math.max(length * scale, 4), Math.max(breadth * scale, 4)];
      context.fillStyle = colour(name);
      context.beginPath();
      context.roundRect(-l / 2, -b / 2, l, b, [1, b / 3, b / 3, 1]);
      context.fill();
      const nose = Math.min(l, b) * 0.3; // A chevron shows the heading.
      const chevron = [[l / 2 - 2 * nose, -nose], [l / 2 - nose, 0], [l / 2 - 2 * nose, nose]];
      strokeLine(context, chevron, "card", 1.5);
      context.restore();
    };

    const { lanes, stopLines } = this.roads[scene.road];
    for (const lane of lanes) {
      strokeLine(context, lane.centre.map(project), "asphalt", lane.width * scale);
    }
    for (const edge of lanes.flatMap((lane) => lane.edges)) {
      strokeLine(context, edge.map(project), "marking", 1);
    }
    for (const [ends, kind] of stopLines) {
      strokeLine(context, ends.map(project), "text", 2.5, STOP_DASHES[kind]);
    }
    for (const [channel, tracks] of this.showsFutures ? [...scene.futures].reverse() : []) {
      for (const track of tracks) {
        const points = track.map(([dx, dy]) => project([egoX + dx, egoY + dy]));
        drawFuture(context, points, channel ? "pink" : "teal");
      }
    }
    strokeLine(context, scene.path.map(project), "blue", 2.5);
    strokeLine(context, scene.trajectory.map(project), "violet", 4);
    strokeLine(context, driven.map(project), "text", 1.5, [5, 4]);
    for (const object of scene.objects) {
      const [x, y, , , , vx, vy, id] = object;
      const isBlamed = scene.blamed.includes(id);
      const name = scene.culprits.includes(id) ? "red" : isBlamed ? "orange" : "other";
      strokeLine(context, [[x, y], [x + vx, y + vy]].map(project), name, 1.5);
      box(object, name);
    }
    box(scene.ego, "blue");
    this.drawLabels(context, scene, project, scale);
    for (const [[one, other], , signal] of stopLines) {
      if (signal === null) continue;
      const middle = project([(one[0] + other[0]) / 2, (one[1] + other[1]) / 2]);
      drawLight(context, middle, scene.lights[signal] ?? "UNKNOWN");
    }

    const metres = 10 ** Math.floor(Math.log10(this.span / 4));
    strokeLine(context, [[12, height - 10], [12 + metres * scale, height - 10]], "quiet", 2);
    context.fillStyle = colour("quiet");
    context.fillText(`${metres} m`, 12 + (metres * scale) / 2, height - 15);
  }

  /** A label is left out if it would cover the ego, a blamed object or a nearer object's label. */
  drawLabels(context, { ego, objects, blamed }, project, scale) {
    const taken = [ego, ...objects.filter((object) => blamed.includes(object[7]))].map((body) => {
      const [x, y] = project(body);
      return [x, y + 4, (body[3] * scale) / 2];
    });
    Object.assign(context, { fillStyle: colour("text"), strokeStyle: colour("card"), lineWidth: 2.5 });
    context.setLineDash([]);
    for (const object of this.showsLabels ? objects : []) {
      const [[x, y], [, , , , breadth, vx, vy, id]] = [project(object), object];
      const name = id.length > 8 ? `…${id.slice(-5)}` : id;
      const text = `#${name} ${Math.hypot(vx, vy).toFixed(1)} m/s`;
      const [base, half] = [y - Math.max((breadth * scale) / 2, 4) - 3, context.measureText(text).width / 2];
      const covers = ([a, b, h]) => Math.abs(a - x) < h + half && Math.abs(b - base) < 11;
      if (!blamed.includes(id) && taken.some(covers)) continue;
      taken.push([x, base, half]);
      context.strokeText(text, x, base);
      context.fillText(text, x, base);
    }
    const distance = (object) => Math.hypot(...project(object).map((v, i) => v - this.pointer[i]));
    const isNear = (object) => distance(object) < Math.max((object[3] * scale) / 2, 10);
    const near = this.pointer ? objects.filter(isNear) : [];
    this.pointed = near.sort((a, b) => distance(a) - distance(b))[0];
  }
}
