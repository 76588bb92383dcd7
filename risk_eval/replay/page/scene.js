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
    this.span = 130; // Metres across the canvas.
    this.roads = roads.map(({ lanes, stopLines }) => ({
      lanes: lanes.map(([width, centre]) => ({
        width,
        centre,
        edges: [shifted(centre, width / 2), shifted(centre, -width / 2)],
      })),
      stopLines,
    }));
  }

  /** `driven` holds the ego's recorded positions from this scene on. */
  draw(scene, driven) {
    const context = freshContext(this.canvas);
    const { clientWidth: width, clientHeight: height } = this.canvas;
    context.textAlign = "center";
    context.fillStyle = colour("quiet");
    if (!scene) {
      context.fillText("The inputs gave no scene at this tick.", width / 2, height / 2);
      return;
    }
    const [egoX, egoY, heading] = scene.ego;
    const scale = width / this.span;
    // Projecting here, in doubles, keeps UTM coordinates exact; a canvas transform would not.
    const [cos, sin] = [Math.cos(heading) * scale, Math.sin(heading) * scale];
    const project = ([x, y]) => [
      width * 0.3 + (x - egoX) * cos + (y - egoY) * sin,
      height / 2 + (x - egoX) * sin - (y - egoY) * cos,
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
    strokeLine(context, scene.path.map(project), "blue", 2.5);
    strokeLine(context, scene.trajectory.map(project), "violet", 4);
    strokeLine(context, driven.map(project), "text", 1.5, [5, 4]);
    for (const object of scene.objects) {
      const id = object[5];
      const isBlamed = scene.blamed.includes(id);
      box(object, scene.culprits.includes(id) ? "red" : isBlamed ? "orange" : "other");
      if (!isBlamed) continue;
      const [x, y] = project(object);
      context.fillStyle = colour("text");
      const label = id.length > 8 ? `${id.slice(0, 6)}…` : id;
      context.fillText(label, x, y - (object[4] * scale) / 2 - 3);
    }
    box(scene.ego, "blue");
    for (const [[left, right], , signal] of stopLines) {
      if (signal === null) continue;
      const middle = project([(left[0] + right[0]) / 2, (left[1] + right[1]) / 2]);
      drawLight(context, middle, scene.lights[signal] ?? "UNKNOWN");
    }

    const metres = 10 ** Math.floor(Math.log10(this.span / 4));
    strokeLine(context, [[12, height - 10], [12 + metres * scale, height - 10]], "quiet", 2);
    context.fillStyle = colour("quiet");
    context.fillText(`${metres} m`, 12 + (metres * scale) / 2, height - 15);
  }
}
