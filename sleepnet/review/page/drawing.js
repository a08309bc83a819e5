// What the parts of the page share. Text only ever enters it as text, never as markup.

export const INK = "#1c2430";
export const MUTED = "#5b6675";
export const GRID = "#e6e9ef";
export const NO_SIGNAL = "#d5dae1";

export const $ = (id) => document.getElementById(id);
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** A cleared context in CSS pixels, sharp on dense screens. */
export function blank(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) {
    Object.assign(canvas, { width: across, height: down });
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return { pen, width, height };
}

export function box(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(x, y, width, height);
}

export function write(pen, text, x, y, { align = "left", colour = MUTED, font = "11px", room } = {}) {
  Object.assign(pen, { textAlign: align, textBaseline: "middle", fillStyle: colour });
  pen.font = `${font} system-ui, sans-serif`;
  let shown = text;
  // The end of a channel's name tells it from its neighbours, so the start gives way.
  for (let cut = 1; room && cut < text.length && pen.measureText(shown).width > room; cut++) {
    shown = `…${text.slice(cut)}`;
  }
  pen.fillText(shown, x, y);
}

/** The time of day if the recording states one, else the time from its start. */
export function timeAt(setup, seconds, { withSeconds = true } = {}) {
  const total = Math.floor(seconds + (setup.clock ?? 0));
  const hours = Math.floor(total / 3600);
  const parts = [setup.clock === null ? hours : hours % 24, Math.floor(total / 60) % 60, total % 60];
  return parts.slice(0, withSeconds ? 3 : 2).map((n) => String(n).padStart(2, "0")).join(":");
}
