// The whole night: spectrogram, hypnogram and probabilities on one clickable time axis.

import { $, GRID, INK, NO_SIGNAL, blank, box, clamp, timeAt, write } from "./drawing.js";

const LEFT = 44;
const RIGHT = 12;
const TOP = 6;
const AXIS = 16;
const SUGGESTIONS_SHOWN = 5;
const TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880, 10080, 43200];

/** [first, last + 1, value] of each stretch of one value other than -1. */
function* runs(values, first, last) {
  for (let start = first, end = first; start < last; start = end) {
    while (end < last && values[end] === values[start]) end++;
    if (values[start] >= 0) yield [start, end, values[start]];
  }
}

export class Night {
  #first = 0;
  #spectrogram = null;
  #counted = 0;
  #painted = new Map();

  constructor(canvas, setup, view) {
    Object.assign(this, { canvas, setup, view });
  }

  get #count() {
    const { epochs, epochSeconds } = this.setup;
    return Math.min(Math.round((this.view.hours * 3600) / epochSeconds) || epochs, epochs);
  }

  epochAt(x) {
    const share = (x - LEFT) / (this.canvas.clientWidth - LEFT - RIGHT);
    return this.#first + clamp(Math.floor(share * this.#count), 0, this.#count - 1);
  }

  async loadSpectrogram() {
    const image = Object.assign(new Image(), { src: "api/spectrogram" });
    await image.decode();
    this.#spectrogram = image;
  }

  draw(state, suggested) {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    const { epoch, blind } = this.view;
    const count = this.#count;
    const inView = count === this.#counted && Math.abs(epoch - this.#first - count / 2) < 0.47 * count;
    const first = clamp(inView ? this.#first : epoch - (count >> 1), 0, this.setup.epochs - count);
    [this.#first, this.#counted] = [first, count];
    const x = (at) => LEFT + ((at - first) / count) * (width - LEFT - RIGHT);
    const sheet = { x, width, height, first, last: first + count };
    const rows = this.#rows(height);
    const frame = [first, count, width, height, devicePixelRatio];
    const marked = suggested.slice(0, SUGGESTIONS_SHOWN).filter((at) => at >= first && at < sheet.last);

    // A page turn moves only the cursor, and a refit leaves the spectrogram as it is.
    this.#repaint($("spectrogram"), [...frame, this.#spectrogram, state.problem], (pen) => {
      this.#paintSpectrogram({ ...sheet, pen }, ...rows.spectrogram, state.problem);
    });
    this.#repaint(this.canvas, [...frame, state, blind, String(marked)], (pen) => {
      const model = blind ? null : state.model;
      this.#paintAxis({ ...sheet, pen }, rows.hypnogram[0]);
      this.#paintHypnogram({ ...sheet, pen }, ...rows.hypnogram, state.labels, model);
      if (model) this.#paintProbabilities({ ...sheet, pen }, ...rows.probabilities, model.percent);
      pen.fillStyle = INK;
      for (const at of marked) pen.fill(new Path2D(`M${x(at + 0.5)} ${rows.hypnogram[0] - 1}l-4 -6h8z`));
    });
    $("cursor").style.left = `${Math.round(x(epoch + 0.5)) - 1}px`;
  }

  #repaint(canvas, inputs, paint) {
    if (inputs.every((input, i) => input === this.#painted.get(canvas)?.[i])) return;
    this.#painted.set(canvas, inputs);
    paint(blank(canvas).pen);
  }

  /** [top, height] of each panel. */
  #rows(height) {
    const room = height - TOP - AXIS - 12;
    return {
      spectrogram: [TOP, 0.4 * room],
      hypnogram: [TOP + 0.4 * room + 9, 0.46 * room],
      probabilities: [TOP + 0.86 * room + 11, 0.14 * room],
    };
  }

  #paintAxis({ pen, x, width, height, first, last }, top) {
    const { setup } = this;
    const [start, stop] = [first * setup.epochSeconds, last * setup.epochSeconds];
    const step = 60 * (TICK_MINUTES.find((m) => ((60 * m) / (stop - start)) * width > 64) ?? 86400);
    const clock = setup.clock ?? 0;
    for (let time = Math.ceil((start + clock) / step) * step - clock; time <= stop; time += step) {
      const at = Math.round(x(time / setup.epochSeconds));
      const isMidnight = setup.clock !== null && (time + clock) % 86400 === 0;
      const day = isMidnight && setup.epochs * setup.epochSeconds > 86400;
      const text = day ? `day ${(time + clock) / 86400 + 1}` : timeAt(setup, time, { withSeconds: false });
      box(pen, GRID, at, top, 1, height - AXIS - top + 3);
      write(pen, text, Math.min(at, width - 18), height - AXIS / 2 + 2, { align: "center" });
    }
  }

  #paintSpectrogram({ pen, width, first, last }, top, height, problem) {
    const [image, across] = [this.#spectrogram, width - LEFT - RIGHT];
    box(pen, NO_SIGNAL, LEFT, top, across, height);
    if (!image) {
      const text = problem ? "No spectrogram." : "Reading the night. You can score already.";
      write(pen, text, LEFT + across / 2, top + height / 2, { align: "center", colour: INK, font: "12px" });
      return;
    }
    const perEpoch = image.width / this.setup.epochs;
    pen.imageSmoothingQuality = "high";
    pen.drawImage(image, first * perEpoch, 0, (last - first) * perEpoch, image.height, LEFT, top, across, height);
    for (const [hz, text] of [[5, "5"], [15, "15"], [25, "25 Hz"]]) {
      write(pen, text, LEFT - 5, top + height * (1 - (hz - 0.25) / 30), { align: "right", font: "10px" });
    }
  }

  #paintHypnogram({ pen, x, width, first, last }, top, height, labels, model) {
    const { topDown, stages, colours } = this.setup;
    const row = height / topDown.length;
    const y = (label) => Math.round(top + (topDown.indexOf(label) + 0.5) * row);
    for (const label of topDown) {
      box(pen, GRID, LEFT, y(label), width - LEFT - RIGHT, 1);
      write(pen, stages[label], LEFT - 5, y(label) + 1, { align: "right", font: "10px" });
    }
    if (model) {
      let before = null;
      const thick = Math.round(clamp(0.2 * row, 2, 4));
      for (const [start, end, label] of runs(model.classes, first, last)) {
        if (before?.end === start) box(pen, "#c3cad4", x(start) - 0.4, y(before.label), 0.8, y(label) - y(before.label));
        box(pen, `${colours[label]}b3`, x(start), y(label) - thick, Math.max(x(end) - x(start), 1), 2 * thick);
        before = { end, label };
      }
    }
    const own = [...runs(labels, first, last)];
    const half = Math.round(clamp(0.36 * row, 3, 7));
    // All outlines go first, so that crowded labels keep their colour.
    for (const rim of [1, 0]) {
      for (const [start, end, label] of own) {
        const length = Math.max(Math.round(x(end) - x(start)), own.length > 150 ? 1 : 3);
        const left = Math.round((x(start) + x(end) - length) / 2);
        box(pen, rim ? "#000" : colours[label], left - rim, y(label) - half - rim, length + 2 * rim, 2 * (half + rim));
      }
    }
  }

  #paintProbabilities({ pen, x, width, first, last }, top, height, percent) {
    const { topDown, colours } = this.setup;
    const step = Math.ceil((last - first) / (width - LEFT - RIGHT));
    for (let start = first; start < last; start += step) {
      const end = Math.min(start + step, last);
      const [left, right] = [Math.round(x(start)), Math.round(x(end))];
      let y = top;
      for (const label of topDown) {
        let sum = 0;
        for (let at = start; at < end; at++) sum += percent[at * topDown.length + label];
        const part = (height * sum) / (100 * (end - start));
        if (sum) box(pen, `${colours[label]}8c`, left, y, right - left, part);
        y += part;
      }
    }
    write(pen, "prob.", LEFT - 5, top + height / 2, { align: "right", font: "10px" });
  }
}
