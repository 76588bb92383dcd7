// Fills the page from its data, and keeps the view, the decision and the cursor on one frame.

const LANE_WORDS = { left: "moves left", keep: "keeps the lane", right: "moves right" };
const SPEED_WORDS = { faster: "speeds up", keep: "keeps the speed", slower: "slows down" };
const ACTION_WORDS = {
  LANE_LEFT: "to aim one lane further left",
  LANE_RIGHT: "to aim one lane further right",
  IDLE: "to carry on with what it has begun",
  FASTER: "to aim for more speed",
  SLOWER: "to aim for less speed",
};
const STANDING = 0.1; // [m/s]

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { result, frames, channels } = data;
const slider = byId("slider");

const column = (name) => data.series.map((row) => row[data.columns.indexOf(name)]);
const words = (name) => name.replaceAll("_", " ");
const fixed = (value, digits, unit = "") => (value == null ? "–" : value.toFixed(digits) + unit);
const percent = (share) => fixed(share == null ? null : share * 100, 0, "%");
const milliseconds = (seconds) => fixed(seconds == null ? null : seconds * 1e3, 1, " ms");
const styled = (className, text) => element("span", { className }, text);
const timeButton = (time) =>
  element("button", { type: "button", onclick: () => jumpTo(time) }, fixed(time, 1, " s"));

function fillTable(table, heads, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  table.replaceChildren(...(rows.length ? [line("th", heads)] : []));
  table.append(...rows.map((cells) => line("td", cells)));
  return table;
}

function fillHeader() {
  document.title = `Replay of ${result.bag}`;
  byId("bag").textContent = result.bag;
  byId("note").textContent = result.note;
  const warnings = [result.coverage_note, ...result.warnings].filter(Boolean);
  byId("warnings").append(...warnings.map((text) => element("li", {}, text)));
  byId("warnings").hidden = !warnings.length;

  const { decisions, comparison, agreement, least_time_to_collision: closest } = result;
  const times = result.recorded_planning_time ?? result.planning_time;
  const rollouts = result.parameters.rollout_budget;
  const budget = result.budget === "rollouts" ? `at ${rollouts} rollouts` : "in this replay";
  const covered =
    result.scenes === decisions ? "throughout" : `in ${result.scenes} of ${decisions} ticks`;
  const tiles = [
    ["Decisions", `${decisions}`, `over ${fixed(result.duration, 1, " s")}`],
    ["Certified", percent(result.certified / decisions), `${result.fallbacks} fallbacks`],
    [
      "Least time to collision",
      closest ? fixed(closest.seconds, 1, " s") : `> ${data.maxTimeToCollision} s`,
      closest ? `at ${fixed(closest.time, 1, " s")}` : covered,
    ],
    [
      "Agreement on the lane",
      percent(agreement.lane.share),
      `${percent(agreement.speed.share)} on the speed`,
    ],
    [
      `Latency ${result.recorded_planning_time ? "as recorded" : budget}`,
      milliseconds(times?.median),
      `99th percentile ${milliseconds(times?.p99)}`,
    ],
  ];
  if (comparison) {
    const { identical, different, against } = comparison;
    const { identical_fallbacks: unplanned, without_trajectory: partial } = comparison;
    const details = [
      `to ${against}, with ${comparison.other_certified} certified`,
      unplanned && `${unplanned} are fallbacks on both sides`,
      partial && `${partial} trajectories are not compared`,
    ];
    const figure = `${identical} of ${identical + different}`;
    tiles.push(["Identical", figure, details.filter(Boolean).join("; ")]);
  }
  for (const [name, figure, detail] of tiles) {
    const parts = [styled("", name), element("b", {}, figure), styled("", detail)];
    byId("tiles").append(element("div", { className: "tile" }, ...parts));
  }
}

function makeCharts() {
  const charts = new Charts(byId("charts"), column("time"), showTime);
  const line = (label, colour, name, dashed) => ({ label, colour, values: column(name), dashed });
  const status = (name, colour) => ({
    label: name.toLowerCase(),
    colour,
    values: column("status").map((value) => value === name),
  });
  const inMilliseconds = (entry) => ({ ...entry, values: entry.values.map((v) => v && v * 1e3) });
  charts.addBands("Status", [
    status("CERTIFIED", "green"),
    status("UNCERTIFIED", "orange"),
    status("FALLBACK", "red"),
  ]);
  if (result.comparison?.different) {
    charts.addBands("Comparison", [line("differs", "violet", "differs")]);
  }
  // A chance of 1 says that nothing is known, and would flatten the rest.
  const chances = column("collision_chance").map((chance) => (chance < 1 ? chance * 100 : null));
  charts.addLines("Chance of a collision [%]", [
    { label: "bound", colour: "orange", values: chances },
  ]);
  for (const channel of channels) {
    charts.addLines(`Risk: ${words(channel)}`, [
      line("threshold", "red", `threshold_${channel}`, true),
      line("bound", "orange", `bound_${channel}`),
      line("CVaR", "blue", `cvar_${channel}`),
    ]);
  }
  charts.addLines("Wasserstein radius [m]", [line("radius", "blue", "radius")]);
  const collision = line("at constant velocity", "blue", "time_to_collision");
  charts.addLines("Time to collision [s]", [collision], data.maxTimeToCollision);
  charts.addLines("Speed [m/s]", [
    line("planner's target", "blue", "target_speed"),
    line("driver", "text", "speed", true),
  ]);
  charts.addLines("Latency [ms]", [
    inMilliseconds(line("this replay", "blue", "planning_time")),
    inMilliseconds(line("recorded", "text", "recorded_planning_time", true)),
  ]);
  charts.addAxis();
  return charts;
}

function withoutRiskyMoments({ checked, decisions }) {
  if (!checked) return "The risk is unknown, since no decision was checked.";
  if (checked === decisions) return "No risk was found.";
  return `The ${checked} decisions that were checked show no risk. That of the other ` +
    `${decisions - checked} is unknown.`;
}

function fillTables() {
  const moments = result.riskiest.map((moment, i) => [
    timeButton(moment.time),
    words(moment.channel),
    styled(moment.cvar > moment.threshold ? "over" : "", fixed(moment.cvar, 3)),
    fixed(moment.threshold, 3),
    data.riskiestObjects[i] ?? "–",
    fixed(moment.time_to_collision, 1, " s"),
    styled("lines", moment.explanation),
  ]);
  const heads = ["Time", "Channel", "CVaR", "Threshold", "Object", "To collision", "Explanation"];
  fillTable(byId("riskiest"), heads, moments);
  if (!moments.length) byId("riskiest").before(element("p", {}, withoutRiskyMoments(result)));

  byId("agreement-text").textContent =
    `Where the planner meant to be ${data.lookAhead} s after each decision, against where the ` +
    `driver then was. A change of under ${data.speedChange} m/s counts as keeping the speed.`;
  for (const [name, { planner_by_driver: counts }] of Object.entries(result.agreement)) {
    const choices = Object.keys(counts);
    const rows = choices.map((ours) => [
      `planner: ${ours}`,
      ...choices.map((theirs) => styled(ours === theirs ? "chosen" : "", counts[ours][theirs])),
    ]);
    const heads = [name === "lane" ? "Lane" : "Speed", ...choices.map((text) => `driver: ${text}`)];
    byId("agreement").append(fillTable(element("table", { className: "figures" }), heads, rows));
  }

  if (result.comparison?.different) {
    const { against, different, different_commands: commands, first } = result.comparison;
    byId("comparison").hidden = false;
    byId("comparison-text").textContent =
      `${different} decisions differ from ${against}, ${commands} of them in the action or a ` +
      `target and ${result.comparison.different_trajectories} in the trajectory. These are the ` +
      "first; this replay's value comes first in each pair.";
    const rows = first.map(({ time, differences }) => [timeButton(time), differences]);
    fillTable(byId("differences"), ["Time", "What differs"], rows);
  }

  byId("fallbacks").hidden = !result.fallbacks;
  fillTable(byId("reasons"), ["Kind", "Decisions"], Object.entries(result.fallback_reasons));
  fillTable(byId("settings"), ["Name", "Value"], [
    ["release", result.release],
    ["budget", result.budget],
    ...Object.entries(result.topics).map(([role, name]) => [`${words(role)} topic`, name]),
    ...Object.entries(result.parameters).map(([name, value]) => {
      const cause = result.unused_parameters[name];
      return [name, cause ? `not used: ${cause}` : JSON.stringify(value)];
    }),
  ]);
  byId("thinned").hidden = frames.length === data.series.length;
  byId("thinned").textContent =
    `The charts show all ${data.series.length} decisions; the slider stops at ${frames.length}.`;
}

const manoeuvre = ([lane, speed]) => `${LANE_WORDS[lane]} and ${SPEED_WORDS[speed]}`;

/** Say what the plan does. Its first action would mislead: IDLE carries a lane change on. */
function headline({ status, intent, scene, target_speed: target }) {
  if (status === "FALLBACK") return "slows to a stop";
  if (!intent) return "is off the lanes";
  const waits = Math.max(Math.abs(scene.ego[5]), target) < STANDING && intent[1] === "keep";
  return waits ? "waits" : manoeuvre(intent);
}

function showDecision(frame) {
  byId("headline").textContent = headline(frame);
  byId("action").textContent = frame.action;
  byId("action-meaning").textContent = ACTION_WORDS[frame.action];
  Object.assign(byId("status"), { textContent: frame.status, className: frame.status });
  const costs = new Set(frame.scene?.futures.map(([channel]) => channel).filter(Boolean));
  const costWords = [...costs].map(words).join(", ") || "none";
  byId("facts").textContent = [
    `Speed ${fixed(frame.scene?.ego[5], 1)} m/s, target ${fixed(frame.target_speed, 1)} m/s.`,
    frame.time_to_collision === null ? "" : `Collision in ${fixed(frame.time_to_collision, 1)} s.`,
    frame.indicator ? `Indicating ${frame.indicator > 0 ? "left" : "right"}.` : "",
    frame.time_to_deadline === null ? "" : `Time to the deadline: ${fixed(frame.time_to_deadline, 1)} s.`,
    frame.collision_chance < 1 ? `\nChance of a collision at most ${fixed(frame.collision_chance * 100, 2)}%.` : "",
    frame.radius ? `Radius ${fixed(frame.radius, 2)} m.` : "",
    frame.warning ? `\nInput: ${frame.warning}.` : "",
    frame.driver[0] ? `\nDriver: ${manoeuvre(frame.driver)}.` : "",
    frame.scene?.futures.length ? `\nCosts in the sampled futures: ${costWords}.` : "",
  ].join(" ");
  // A row for each channel, since there may be any number of them.
  const rows = frame.thresholds.map((threshold, k) => {
    const figure = (number) => styled(number > threshold ? "over" : "", fixed(number, 2));
    const cell = ([, , cvar, bound]) =>
      element("span", {}, figure(cvar[k]), " / ", figure(bound[k]));
    return [words(channels[k]), ...frame.risks.map(cell)];
  });
  const values = ["value", ...frame.risks.map(([, value]) => fixed(value, 3))];
  const actions = frame.risks.map(([name]) => styled(name === frame.action ? "chosen" : "", name));
  fillTable(byId("risks"), ["CVaR / bound", ...actions], actions.length ? [values, ...rows] : []);
  byId("explanation").textContent = frame.explanation;
  Object.assign(byId("difference"), { textContent: frame.differences, hidden: !frame.differences });
}

/** Return the ego's recorded positions from a frame on, up to any jump to a new drive. */
function drivenFrom(index) {
  const points = [];
  for (let i = index; frames[i]?.scene && frames[i].time <= frames[index].time + 8; i++) {
    const [x, y, , , , speed] = frames[i].scene.ego;
    const [lastX, lastY] = points.at(-1) ?? [x, y];
    const reach = (Math.abs(speed) + 10) * (frames[i].time - (frames[i - 1]?.time ?? 0) + 1);
    if (Math.hypot(x - lastX, y - lastY) > reach) break;
    points.push([x, y]);
  }
  return points;
}

function drawView() {
  view.draw(frames[slider.valueAsNumber].scene, drivenFrom(slider.valueAsNumber));
  const [, , heading, , , vx, vy, id] = view.pointed ?? [];
  byId("pointed").textContent = view.pointed
    ? `#${id}: ${fixed(Math.hypot(vx, vy), 1)} m/s, heading ${fixed((heading * 180) / Math.PI, 0)}°`
    : "Drag to pan, scroll to zoom, point at an object.";
}

function show() {
  const frame = frames[slider.valueAsNumber];
  byId("clock").textContent = slider.ariaValueText = fixed(frame.time, 1, " s");
  drawView();
  charts.moveCursor(frame.time);
  showDecision(frame);
}

function showTime(time) {
  const distance = (i) => Math.abs(frames[i].time - time);
  slider.value = frames.reduce((best, _, i) => (distance(i) < distance(best) ? i : best), 0);
  show();
}

function jumpTo(time) {
  setPlaying(false);
  showTime(time);
  byId("stage").scrollIntoView({ block: "nearest" });
}

let timer = null;
const longestWait = Math.max(1, (2 * result.duration) / frames.length); // Thinned frames are far apart.

/** Frames are skipped where drawing cannot keep up, and a pause in the bag is cut short. */
function setPlaying(playing) {
  cancelAnimationFrame(timer);
  let [last, owed] = [performance.now(), 0];
  const advance = () => {
    const [now, before] = [performance.now(), slider.valueAsNumber];
    owed += (Math.min(now - last, 1e3) / 1e3) * Number(byId("speed").value);
    last = now;
    let index = before;
    const wait = () => Math.min(frames[index + 1].time - frames[index].time, longestWait);
    for (; index < frames.length - 1 && owed >= wait(); index++) owed -= wait();
    slider.value = index;
    if (index !== before) show();
    if (index === frames.length - 1) setPlaying(false);
    else timer = requestAnimationFrame(advance);
  };
  timer = playing ? requestAnimationFrame(advance) : null;
  byId("play").textContent = timer ? "Pause" : "Play";
}

function zoom(factor) {
  view.zoom(factor);
  drawView();
}

function redraw() {
  charts.draw();
  show();
}

const view = new SceneView(byId("view"), data.roads);
const charts = makeCharts();
fillHeader();
fillTables();
slider.max = frames.length - 1;
slider.oninput = show;
addGestures(view, drawView);
byId("reset-view").onclick = () => {
  view.reset();
  drawView();
};
byId("show-labels").onchange = byId("show-futures").onchange = () => {
  view.showsLabels = byId("show-labels").checked;
  view.showsFutures = byId("show-futures").checked;
  drawView();
};
byId("play").onclick = () => {
  if (!timer && slider.value === slider.max) showTime(0);
  setPlaying(!timer);
};
byId("zoom-in").onclick = () => zoom(1 / 1.5);
byId("zoom-out").onclick = () => zoom(1.5);
window.onresize = matchMedia("(prefers-color-scheme: dark)").onchange = redraw;
slider.value = Math.max(frames.findIndex((frame) => frame.scene), 0);
if (result.riskiest.length) showTime(result.riskiest[0].time);
redraw();
