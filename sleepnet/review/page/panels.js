// The parts of the page that are text and buttons.

import { $, element, timeAt } from "./drawing.js";

const NEIGHBOURS = 9;
const KEYS = ["W", "1", "2", "3", "R"];
const LONG_NAMES = { W: "Wake", "?": "Unscored" };
const LIGHT_COLOURS = ["W", "N1"];
const SHORT_TITLES = {
  tst_min: "Total sleep",
  efficiency_percent: "Efficiency",
  sleep_latency_min: "Sleep latency",
  rem_latency_from_sleep_onset_min: "REM latency",
  waso_min: "Wake after onset",
};

export class Panels {
  #drawn = null;

  constructor(setup, view, { score, go }) {
    Object.assign(this, { setup, view });
    $("name").textContent = $("name").title = setup.name;
    document.title = `${setup.name} · sleepnet review`;
    $("epoch").max = setup.epochs;
    $("epochs").textContent = `of ${setup.epochs}`;
    this.buttons = [...setup.stages.keys(), -1].map((label) => {
      const key = element("kbd", {}, KEYS[setup.classOfStage.indexOf(label)] ?? "U");
      const [bar, percent] = ["bar", "percent"].map((className) => element("span", { className }));
      const name = element("span", {}, LONG_NAMES[setup.stages[label] ?? "?"] ?? setup.stages[label]);
      const button = element("button", { onclick: () => score(label) }, key, name, bar, percent);
      this.#colour(button, label);
      return { label, button, bar, percent };
    });
    $("stages").append(...this.buttons.map(({ button }) => button));
    for (let offset = -NEIGHBOURS; offset <= NEIGHBOURS; offset++) {
      $("strip").append(element("button", { tabIndex: -1, onclick: () => go(view.epoch + offset) }));
    }
  }

  /** Whose stage an epoch shows, which, and how sure the model is of it. */
  #reading(state, epoch) {
    const { stages } = this.setup;
    if (state.labels[epoch] >= 0 || state.passed.has(epoch)) return { whose: "yours", label: state.labels[epoch] };
    const label = this.view.blind ? -1 : (state.model?.classes[epoch] ?? -1);
    if (label < 0) return { whose: "", label };
    return { whose: "models", label, percent: state.model.percent[epoch * stages.length + label] };
  }

  describe(state, epoch) {
    const { whose, label, percent } = this.#reading(state, epoch);
    const name = this.setup.stages[label] ?? "unscored";
    return { yours: `You: ${name}`, models: `Model: ${name} ${percent}%` }[whose] ?? "Unscored";
  }

  #colour(node, label) {
    const { colours, stages } = this.setup;
    const isLight = label < 0 || LIGHT_COLOURS.includes(stages[label]);
    node.style.setProperty("--stage", colours[label] ?? "#e6e9ef");
    node.style.setProperty("--on-stage", isLight ? "#000" : "#fff");
  }

  draw(state) {
    const { setup, view } = this;
    document.body.classList.toggle("blind", view.blind);
    for (const id of ["blind", "spindles"]) $(id).setAttribute("aria-pressed", view[id]);
    if (document.activeElement !== $("epoch")) $("epoch").value = view.epoch + 1;
    $("time").textContent = timeAt(setup, view.epoch * setup.epochSeconds);
    $("advance").value = view.advance;
    $("undo").disabled = !state.canUndo;
    $("redo").disabled = !state.canRedo;
    this.#drawEpoch(state);
    if (state === this.#drawn) return;
    this.#drawn = state;
    this.#drawLearning(state);
    this.#drawMeasures(state.model?.measures ?? []);
  }

  #drawEpoch(state) {
    const { setup, view } = this;
    [...$("strip").children].forEach((button, place) => {
      const epoch = view.epoch + place - NEIGHBOURS;
      const { whose, label } = this.#reading(state, epoch);
      const isHere = epoch === view.epoch;
      button.className = epoch < 0 || epoch >= setup.epochs ? "outside" : whose;
      button.classList.toggle("here", isHere);
      button.textContent = isHere ? this.describe(state, epoch) : (setup.stages[label] ?? (whose && "?"));
      button.title = `Epoch ${epoch + 1}`;
      this.#colour(button, label);
    });
    const { whose } = this.#reading(state, view.epoch);
    $("verdict").textContent = { yours: "your label", models: "model's opinion" }[whose] ?? "";
    for (const { label, button, bar, percent } of this.buttons) {
      const shown = whose === "models" && label >= 0;
      const value = shown ? state.model.percent[view.epoch * setup.stages.length + label] : 0;
      button.setAttribute("aria-pressed", whose === "yours" && label === state.labels[view.epoch]);
      bar.style.width = `${value}%`;
      percent.textContent = shown ? `${value}%` : "";
    }
  }

  #drawLearning({ labels, foresight, busy, model, problem }) {
    const { stages, foresightOver, epochs } = this.setup;
    const counts = stages.map(() => 0);
    for (const label of labels) if (label >= 0) counts[label]++;
    const total = counts.reduce((sum, count) => sum + count);
    const byStage = stages.map((name, label) => `${name}\u00a0${counts[label]}`).join(" · ");
    $("counts").replaceChildren(`${total} of ${epochs} scored`, element("small", {}, byStage));
    $("activity").textContent = problem ? "failed" : !model ? "reading…" : busy ? "refitting…" : "up to date";
    const dots = Array.from({ length: foresightOver }, (_, i) => {
      const className = i >= foresight.length ? "" : foresight[i] ? "hit" : "miss";
      return element("i", { className }, className === "miss" ? "×" : "");
    });
    $("dots").replaceChildren(...dots);
    $("foresight").textContent = foresight.length
      ? `Foresaw ${foresight.filter(Boolean).length} of your last ${foresight.length}`
      : "Shows which labels it foresaw";
  }

  #drawMeasures(measures) {
    const rows = measures.flatMap(([key, title, value]) => {
      const name = SHORT_TITLES[key] ?? /^([A-Z\d]+)_percent$/.exec(key)?.[1].concat(" of sleep");
      const text = value === null ? "–" : `${Math.round(value)}${key.endsWith("_min") ? " min" : "%"}`;
      return name ? [element("tr", { title }, element("th", {}, name), element("td", {}, text))] : [];
    });
    $("measures").replaceChildren(...rows);
  }
}
