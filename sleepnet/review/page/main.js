// What the scorer's keys and clicks do. `state` is the server's word; `view` is this page's own.

import { firstChoice, setUpPicker } from "./channels.js";
import { $, clamp, element, timeAt } from "./drawing.js";
import { Night } from "./night.js";
import { Panels } from "./panels.js";
import { Unreachable, get, post, unpack } from "./server.js";
import { Traces } from "./traces.js";

const POLL_MS = { busy: 120, idle: 1000 };
const ADVANCES = ["next", "useful", "stay"];
const SLOWEST_SPINDLE_RATE = 40;

const setup = await get("setup").catch((error) => {
  Object.assign($("alert"), { hidden: false, textContent: error.message });
  throw error;
});
const view = {
  epoch: 0,
  channels: [],
  firstLane: 0,
  gain: 0,
  band: "sleep",
  mains: "0",
  alone: false,
  negativeUp: true,
  spindles: false,
  blind: false,
  advance: "next",
  hours: 0,
  ...setup.view,
};
view.channels = view.channels.filter((name) => setup.channels.some((one) => one.name === name));
if (!view.channels.length) view.channels = firstChoice(setup.channels);

const traces = new Traces($("traces"), setup, view);
const night = new Night($("night"), setup, view);
const panels = new Panels(setup, view, { score: (label) => act(() => score(label)), go: visit });
const visited = new Set();
const troubles = { connection: null, action: null };
let state = null;
let finished = false;

// Drawing

function suggestions() {
  const open = (state.model?.suggested ?? []).filter((at) => state.labels[at] < 0);
  return open.filter((at) => at !== view.epoch && !visited.has(at));
}

function draw() {
  if (!state) return;
  panels.draw(state);
  night.draw(state, suggestions());
  const modelTrouble = state.problem && `The model failed; labels are still saved. ${state.problem}`;
  const failure = [troubles.action, troubles.connection].filter(Boolean).join(" ");
  Object.assign($("alert"), { textContent: failure || modelTrouble, hidden: !failure && !modelTrouble });
  $("kept").classList.toggle("failed", Boolean(troubles.connection));
  $("kept").title = setup.labelsFile;
  const anyLabel = state.labels.some((label) => label >= 0);
  const kept = state.saved ? "✓ Results written" : anyLabel ? "✓ Labels on disk" : "";
  $("kept").textContent = troubles.connection ? "Not connected" : kept;
  $("save").disabled = !anyLabel || state.saved;
}

let noteTimer;
function note(text, { stays = false } = {}) {
  clearTimeout(noteTimer);
  Object.assign($("note"), { textContent: text, hidden: !text });
  if (!stays) noteTimer = setTimeout(() => ($("note").hidden = true), 2500);
}

let viewTimer;
function sendView() {
  clearTimeout(viewTimer);
  if (!finished) post("view", view, { keepalive: true }).catch(() => {});
}

function keepView() {
  clearTimeout(viewTimer);
  viewTimer = setTimeout(sendView, 250);
}

function changeView(changes) {
  Object.assign(view, changes);
  keepView();
  traces.draw();
  draw();
}

// The server's state

let hasSpectrogram = false;
function accept(answer) {
  const order = (version) => version.split(".").map(Number);
  const [revision, rounds] = order(answer.version);
  if (state && (revision < state.revision || rounds < order(state.version)[1])) return;
  const model = answer.model && {
    ...answer.model,
    classes: unpack(answer.model.classes, Int8Array),
    percent: unpack(answer.model.percent, Uint8Array),
  };
  state = { ...answer, model, labels: unpack(answer.labels, Int8Array), passed: new Set(answer.passed) };
  if (model && !hasSpectrogram) {
    hasSpectrogram = true;
    night.loadSpectrogram().then(draw, () => (hasSpectrogram = false));
  }
  draw();
}

function lose(error) {
  troubles.connection = `${error.message} Every label shown is on disk.`;
  draw();
}

async function refresh() {
  try {
    const answer = await get("state", { known: state?.version ?? "" });
    if (troubles.connection) {
      troubles.connection = null;
      draw();
    }
    if (!answer) return;
    if (state && answer.revision > state.revision && !waiting) note("Another tab changed the labels.");
    accept(answer);
  } catch (error) {
    if (!finished) lose(error);
  }
}

let pollTimer;
function poll() {
  clearTimeout(pollTimer);
  const soon = state?.busy && state.model && !troubles.connection;
  if (!finished) pollTimer = setTimeout(() => refresh().then(poll), POLL_MS[soon ? "busy" : "idle"]);
}

// Actions run one after another, so a fast typist's key always meets the epoch it was meant for.
// When one fails, those typed after it are dropped: they would land an epoch early.

let queue = Promise.resolve();
let waiting = 0;
let failures = 0;
function act(action) {
  const failuresBefore = failures;
  waiting++;
  queue = queue.then(async () => {
    try {
      if (failures === failuresBefore && !finished) await action();
    } catch (error) {
      failures++;
      if (error instanceof Unreachable) lose(error);
      else troubles.action = `${troubles.action ?? ""} ${error.message}`.trim();
      if (!(error instanceof Unreachable)) await refresh();
      draw();
    }
    waiting--;
  });
}

async function change(name, body, unsaved) {
  troubles.action = null;
  try {
    const answer = await post(name, body);
    troubles.connection = null;
    accept(answer);
    poll();
    return answer;
  } catch (error) {
    troubles.action = unsaved;
    throw error;
  }
}

async function go(target) {
  const epoch = clamp(target, 0, setup.epochs - 1);
  const page = await traces.fetch(epoch);
  view.epoch = epoch;
  traces.show(page);
  $("traces").dataset.epoch = epoch;
  $("more").hidden = view.channels.length <= traces.room;
  $("range").textContent = `${view.firstLane + 1}–${view.firstLane + page.lanes.length} of ${view.channels.length}`;
  draw();
  keepView();
  findSpindles();
  const ahead = view.advance === "useful" ? suggestions()[0] : epoch + 1;
  if (ahead < setup.epochs) traces.fetch(ahead);
}

/** Of many clicks or drags that wait their turn, only the last is followed. */
let lastVisit = 0;
function visit(epoch) {
  const own = ++lastVisit;
  act(() => own === lastVisit && go(epoch ?? view.epoch));
}

async function score(label) {
  const { epoch } = view;
  const unsaved = `Not saved: ${setup.stages[label] ?? "unscored"} for epoch ${epoch + 1}.`;
  await change("score", { epoch, label, was: state.labels[epoch] }, unsaved);
  if (view.advance === "useful") await goToUseful();
  else if (view.advance === "next" && epoch + 1 < setup.epochs) await go(epoch + 1);
  else if (view.advance === "next") note("This is the last epoch.");
  sendView();
}

async function step(direction) {
  const { epoch } = await change(direction, { revision: state.revision }, `No ${direction} was made.`);
  if (epoch === null) return note(`Nothing to ${direction}.`);
  await go(epoch);
  note(`Epoch ${epoch + 1} is ${setup.stages[state.labels[epoch]] ?? "unscored"} again.`);
}

async function goToUseful() {
  if (!state.model) return note("The model has no opinion yet.");
  if (!suggestions().length) visited.clear();
  const [best] = suggestions();
  if (best === undefined) return note("No other epoch is left to suggest.");
  visited.add(best);
  await go(best);
}

async function goToChange(direction) {
  const stageAt = (at) => (state.labels[at] >= 0 || view.blind ? state.labels[at] : state.model?.classes[at]);
  for (let at = view.epoch + direction; at > 0 && at < setup.epochs; at += direction) {
    if (stageAt(at) !== stageAt(at - 1)) return go(at);
  }
  note("The stage changes no more.");
}

let searching = false;
async function findSpindles() {
  const searchable = (index) => {
    const { brain, sfreq } = setup.channels[index];
    return brain && sfreq >= SLOWEST_SPINDLE_RATE && !traces.spindles.has(index);
  };
  const index = view.spindles && !searching ? traces.visible.find(searchable) : undefined;
  if (index === undefined) return;
  const { name } = setup.channels[index];
  searching = true;
  note(`Finding spindles in ${name}…`, { stays: true });
  try {
    const { spans, doubtful } = await get("spindles", { channel: index }, { patient: true });
    traces.spindles.set(index, spans);
    note(`${spans.length} spindles in ${name}.${doubtful ? " Others may be too small, or lie in bad signal." : ""}`);
    traces.draw();
  } catch (error) {
    note(error.message);
    if (error instanceof Unreachable) return;
    traces.spindles.set(index, []);
  } finally {
    searching = false;
  }
  findSpindles();
}

function toggleSpindles() {
  changeView({ spindles: !view.spindles });
  findSpindles();
}

/** Waits for earlier keys, and then lets scoring go on while the files are written. */
function writeResults(name) {
  act(() => {
    troubles.action = null;
    note(state.model ? "Writing the results…" : "The results follow once the night is read…", { stays: true });
    sendView();
    post(name, {}, { patient: true }).then(
      (answer) => {
        accept(answer);
        note(answer.saved ? "The results are written." : "");
        if (name === "finish") sayFarewell();
      },
      (error) => {
        note("");
        troubles.action = `The results are not written. ${error.message}`;
        draw();
      },
    );
  });
}

function sayFarewell() {
  finished = true;
  clearTimeout(pollTimer);
  $("farewell").textContent = state.labels.some((label) => label >= 0)
    ? `Your labels are in ${setup.labelsFile}, with the stages, report, model and exports beside it. ` +
      "You can close this page. The same command takes up the review again."
    : "Nothing was scored, so no results were written. You can close this page.";
  $("done").showModal();
}

function scrollLanes(lanes) {
  view.firstLane += lanes;
  visit();
}

// Keys and clicks

const queued = (action) => () => act(action);
const scoring = (stage) => queued(() => score(setup.classOfStage[stage] ?? -1));
const turning = (epochs) => queued(() => go(view.epoch + epochs));
const gaining = (steps) => () => changeView({ gain: clamp(view.gain + steps, -12, 12) });
const commands = {
  undo: queued(() => step("undo")),
  redo: queued(() => step("redo")),
  useful: queued(goToUseful),
  larger: gaining(1),
  smaller: gaining(-1),
  up: () => scrollLanes(-Math.ceil(traces.room / 2)),
  down: () => scrollLanes(Math.ceil(traces.room / 2)),
  spindles: toggleSpindles,
  blind: () => changeView({ blind: !view.blind }),
  choose: () => $("picker").showModal(),
  ask: () => $("help").showModal(),
  save: () => writeResults("save"),
  finish: () => writeResults("finish"),
};
const keys = {
  ...Object.fromEntries(["w0", "1", "2", "3", "r5"].flatMap((own, stage) => [...own].map((key) => [key, scoring(stage)]))),
  u: scoring(-1),
  delete: scoring(-1),
  backspace: scoring(-1),
  arrowleft: turning(-1),
  arrowright: turning(1),
  "shift+arrowleft": turning(-10),
  "shift+arrowright": turning(10),
  home: turning(-Infinity),
  end: turning(Infinity),
  n: commands.useful,
  t: queued(() => goToChange(1)),
  "shift+t": queued(() => goToChange(-1)),
  a: queued(() => changeView({ advance: ADVANCES[(ADVANCES.indexOf(view.advance) + 1) % ADVANCES.length] })),
  z: commands.undo,
  "ctrl+z": commands.undo,
  y: commands.redo,
  "ctrl+y": commands.redo,
  "shift+z": commands.redo,
  "ctrl+shift+z": commands.redo,
  "+": commands.larger,
  "=": commands.larger,
  "-": commands.smaller,
  arrowup: commands.up,
  arrowdown: commands.down,
  c: commands.choose,
  s: commands.spindles,
  b: commands.blind,
  "ctrl+s": commands.save,
  "?": commands.ask,
  h: commands.ask,
};

addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if ($("help").open && keys[key] === commands.ask) return $("help").close();
  if (!state || event.altKey || event.target === $("epoch") || document.querySelector("dialog[open]")) return;
  if (event.target.matches("select") && ["arrowup", "arrowdown"].includes(key)) return;
  const control = event.ctrlKey || event.metaKey ? "ctrl+" : "";
  const command = (event.shiftKey && keys[`${control}shift+${key}`]) || keys[control + key];
  if (!command) return;
  event.preventDefault();
  // A held key must not run ahead of what has been seen.
  if (!(event.repeat && waiting)) command();
});

for (const [id, command] of Object.entries(commands)) $(id).onclick = command;
for (const button of document.querySelectorAll(".close")) button.onclick = () => button.closest("dialog").close();
$("done").oncancel = (event) => event.preventDefault();
$("epoch").onfocus = () => $("epoch").select();
$("epoch").onkeydown = (event) => ["Enter", "Escape"].includes(event.key) && $("epoch").blur();
$("epoch").onchange = () => visit(Math.round($("epoch").valueAsNumber || view.epoch + 1) - 1);
$("advance").onchange = () => changeView({ advance: $("advance").value });
$("traces").addEventListener("wheel", (event) => $("more").hidden || scrollLanes(Math.sign(event.deltaY)), { passive: true });

const hours = [24, 8, 2].filter((length) => length * 3600 < 0.8 * setup.epochs * setup.epochSeconds);
$("span").append(...[0, ...hours].map((value) => element("option", { value }, value ? `${value} h` : "all")));
$("span").value = view.hours;
$("span").onchange = () => changeView({ hours: Number($("span").value) });
$("night").onpointerdown = $("night").onpointermove = (event) => {
  if (!state) return;
  const epoch = night.epochAt(event.offsetX);
  const time = timeAt(setup, epoch * setup.epochSeconds);
  $("pointed").textContent = `Epoch ${epoch + 1} · ${time} · ${panels.describe(state, epoch)}`;
  if (event.buttons & 1) visit(epoch);
};
$("night").onpointerleave = () => ($("pointed").textContent = "");
addEventListener("pagehide", sendView);
setUpPicker(setup.channels, view, visit);

await refresh();
poll();
// This also draws the first page.
new ResizeObserver(() => {
  traces.draw();
  visit();
}).observe($("traces"));
