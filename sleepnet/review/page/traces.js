// The epoch's signal: fetching it ahead of need, and drawing it.

import { GRID, INK, MUTED, NO_SIGNAL, blank, box, clamp, write } from "./drawing.js";
import { get, unpack } from "./server.js";

const LEFT = 112;
const RIGHT = 56;
const AXIS = 18;
const MARGIN = 0.1; // of an epoch, as the server sends it
const LOWEST_LANE = 32;
const MOST_LANES = 32;
const PAGES_KEPT = 24;
const SLOW_WAVE_MICROVOLTS = 75;
const COLOURS = { eog: "#1f5fa8", emg: "#5b6675", ecg: "#8a4b00" };

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The largest of 1, 2 and 5 times a power of ten that is at most `value`. */
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number((power * [5, 2, 1].find((step) => step * power <= value * 1.0001)).toPrecision(1));
}

export class Traces {
  #pages = new Map();
  #shown = null;
  #ruler = null;
  spindles = new Map();

  constructor(canvas, setup, view) {
    Object.assign(this, { canvas, setup, view });
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#ruler = { from: [event.offsetX, event.offsetY] };
      this.draw();
    };
    canvas.onpointermove = (event) => {
      if (!this.#ruler || !event.buttons) return;
      this.#ruler.to = [event.offsetX, event.offsetY];
      this.draw();
    };
  }

  get room() {
    return clamp(Math.floor((this.canvas.clientHeight - AXIS) / LOWEST_LANE), 1, MOST_LANES);
  }

  /** Indices of the chosen channels that fit the window. */
  get visible() {
    const { view, room } = this;
    const chosen = new Set(view.channels);
    const all = this.setup.channels.flatMap((channel, i) => (chosen.has(channel.name) ? [i] : []));
    view.firstLane = clamp(view.firstLane, 0, Math.max(all.length - room, 0));
    return all.slice(view.firstLane, view.firstLane + room);
  }

  fetch(epoch) {
    const channels = this.visible;
    if (!channels.length) return Promise.resolve({ epoch, start: 0, lanes: [] });
    const query = { epoch, channels, band: this.view.band, mains: this.view.mains };
    const key = JSON.stringify(query);
    if (!this.#pages.has(key)) {
      const page = get("traces", query).then(({ start, traces }) => ({
        epoch,
        start,
        lanes: traces.map(({ sfreq, values }, lane) => ({
          index: channels[lane],
          sfreq,
          values: unpack(values, Float32Array),
        })),
      }));
      page.catch(() => this.#pages.delete(key));
      this.#pages.set(key, page);
      if (this.#pages.size > PAGES_KEPT) this.#pages.delete(this.#pages.keys().next().value);
    }
    return this.#pages.get(key);
  }

  show(page) {
    this.#shown = page;
    this.#ruler = null;
    this.draw();
  }

  draw() {
    if (!this.#shown) return;
    const { pen, width, height } = blank(this.canvas);
    const { epoch, lanes } = this.#shown;
    const seconds = this.setup.epochSeconds;
    const perSecond = (width - LEFT - RIGHT) / (seconds * (1 + 2 * MARGIN));
    const x = (time) => LEFT + (time - (epoch - MARGIN) * seconds) * perSecond;
    const sheet = { pen, x, perSecond, right: width - RIGHT, bottom: height - AXIS };
    sheet.lane = sheet.bottom / Math.max(lanes.length, 1);
    const placed = lanes.map((lane, row) => {
      const channel = this.setup.channels[lane.index];
      const middle = (row + 0.5) * sheet.lane;
      return { ...lane, channel, middle, perUnit: this.#pixelsPerUnit(channel, sheet.lane) };
    });

    pen.save();
    pen.beginPath();
    pen.rect(LEFT, 0, sheet.right - LEFT, sheet.bottom);
    pen.clip();
    for (const [from, to] of this.setup.gaps) box(pen, NO_SIGNAL, x(from), 0, x(to) - x(from), height);
    this.#grid(sheet, epoch * seconds);
    for (const lane of placed) this.#behindTrace(sheet, lane);
    for (const lane of placed) this.#trace(sheet, lane);
    const [start, stop] = [x(epoch * seconds), x((epoch + 1) * seconds)];
    box(pen, "rgb(238 241 245 / 62%)", LEFT, 0, start - LEFT, height);
    box(pen, "rgb(238 241 245 / 62%)", stop, 0, width - stop, height);
    for (const edge of [start, stop]) box(pen, MUTED, Math.round(edge), 0, 1, height);
    pen.restore();

    const step = seconds > 60 ? roundDown(seconds / 6) : seconds > 10 ? 5 : 1;
    for (let time = 0; time <= seconds; time += step) {
      write(pen, `${time} s`, x(epoch * seconds + time), height - AXIS / 2 + 1, { align: "center" });
    }
    const upwards = this.view.negativeUp ? "− up" : "+ up";
    write(pen, upwards, width - 12, height - AXIS / 2 + 1, { align: "right" });
    placed.forEach((lane, row) => this.#margins(sheet, lane, placed[row - 1]));
    if (!lanes.length) write(pen, "Press C to choose channels.", width / 2, 40, { align: "center" });
    else if (this.#ruler?.to) this.#measure(sheet, placed);
  }

  /** Brain channels of one kind share a scale, the EOG that of the EEG, so that sizes compare. */
  #pixelsPerUnit(channel, laneHeight) {
    const { view, setup } = this;
    if (channel.range) return Math.min(0.8 * laneHeight, 90) / (channel.range[1] - channel.range[0]);
    const kind = (one) => `${one.type === "eog" ? "eeg" : one.type} ${one.unit} ${one.group === "bipolar"}`;
    const peers = setup.channels.filter((one) => one.brain && one.amplitude && kind(one) === kind(channel));
    const shared = view.alone ? undefined : median(peers.map((one) => one.amplitude));
    const amplitude = shared || channel.amplitude || 1;
    // Slow waves reach about 12 typical deviations from trough to peak. A tall lane stays partly
    // empty, or waves would look steeper than scorers know them.
    const height = Math.min(laneHeight, 130 + 0.15 * laneHeight);
    return (Math.SQRT2 ** view.gain * height) / ((channel.type === "emg" ? 24 : 12) * amplitude);
  }

  #grid({ pen, x, perSecond, bottom }, onset) {
    const seconds = this.setup.epochSeconds;
    const step = perSecond < 4 ? 5 : 1;
    for (let time = -step * Math.floor((MARGIN * seconds) / step); time < seconds * (1 + MARGIN); time += step) {
      box(pen, time % (5 * step) ? GRID : "#c9cfd9", Math.round(x(onset + time)), 0, 1, bottom);
    }
  }

  #behindTrace({ pen, x, right, lane }, { index, channel, middle, perUnit }) {
    const half = Math.min(lane / 2 - 1, 44);
    for (const [onset, duration] of (this.view.spindles && this.spindles.get(index)) || []) {
      const [from, to] = [x(onset), x(onset + duration)];
      if (to < LEFT || from > right) continue;
      box(pen, "rgb(0 158 115 / 16%)", from, middle - half, to - from, 2 * half);
      box(pen, "#007a59", from, middle + half - 2, to - from, 2);
    }
    const reach = (SLOW_WAVE_MICROVOLTS / 2) * perUnit;
    if (!channel.brain || channel.unit !== "µV" || reach > lane / 2 || reach < 5) return;
    pen.setLineDash([4, 4]);
    Object.assign(pen, { strokeStyle: "#dba05a", lineWidth: 1 });
    pen.beginPath();
    for (const y of [middle - reach, middle + reach]) {
      pen.moveTo(LEFT, Math.floor(y) + 0.5);
      pen.lineTo(right, Math.floor(y) + 0.5);
    }
    pen.stroke();
    pen.setLineDash([]);
  }

  #trace({ pen, x, perSecond, bottom }, { channel, sfreq, values, middle, perUnit }) {
    const level = channel.range ? (channel.range[0] + channel.range[1]) / 2 : 0;
    const upwards = this.view.negativeUp && !channel.range ? -perUnit : perUnit;
    const [first, step] = [x(this.#shown.start), perSecond / sfreq];
    Object.assign(pen, { strokeStyle: COLOURS[channel.type] ?? INK, lineJoin: "bevel" });
    pen.lineWidth = 1 / Math.max(devicePixelRatio / 1.5, 1);
    pen.beginPath();
    for (let i = 0; i < values.length; i++) {
      pen.lineTo(first + i * step, clamp(middle - (values[i] - level) * upwards, -9, bottom + 9));
    }
    pen.stroke();
    if (!channel.range) return;
    const floor = middle - (channel.range[0] - level) * upwards;
    pen.lineTo(first + values.length * step, floor);
    pen.lineTo(first, floor);
    pen.fillStyle = "rgb(91 102 117 / 14%)";
    pen.fill();
  }

  #margins({ pen, right, lane }, { channel, middle, perUnit }, above) {
    const colour = COLOURS[channel.type] ?? INK;
    write(pen, channel.name, LEFT - 8, middle, { align: "right", colour, font: "12px", room: LEFT - 12 });
    if (lane < 60 && above?.perUnit === perUnit && above.channel.unit === channel.unit) return;
    const slowWave = SLOW_WAVE_MICROVOLTS * perUnit;
    const guided = channel.brain && channel.unit === "µV" && slowWave <= lane && slowWave >= 10;
    const size = guided ? SLOW_WAVE_MICROVOLTS : roundDown(Math.min(0.7 * lane, 70) / perUnit);
    box(pen, INK, right + 4, middle - (size * perUnit) / 2, 2, size * perUnit);
    const unit = channel.unit || "units";
    write(pen, String(size), right + 10, middle - 6, { room: RIGHT - 10 });
    write(pen, unit, right + 10, middle + 6, { room: RIGHT - 10 });
  }

  #measure({ pen, perSecond, lane, right }, placed) {
    const [[x0, y0], [x1, y1]] = [this.#ruler.from, this.#ruler.to];
    const { channel, perUnit } = placed[clamp(Math.floor(y0 / lane), 0, placed.length - 1)];
    const size = Number((Math.abs(y1 - y0) / perUnit).toPrecision(3));
    const text = `${(Math.abs(x1 - x0) / perSecond).toFixed(2)} s, ${size} ${channel.unit}`;
    box(pen, "rgb(43 108 176 / 18%)", x0, y0, x1 - x0, y1 - y0);
    const [x, y] = [Math.min(x0, x1, right - 124), Math.max(Math.min(y0, y1) - 20, 0)];
    box(pen, INK, x, y, 124, 18);
    write(pen, text, x + 62, y + 10, { align: "center", colour: "#fff", font: "12px" });
  }
}
