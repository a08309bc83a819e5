// Which channels are shown, and the dialog in which they are chosen.

import { $, element } from "./drawing.js";

const SHOWN_AT_FIRST = 8;
const GROUPS = {
  picked: "The model learns from these",
  other: "Also in the file",
  bipolar: "Bipolar pairs of neighbours",
};

/** The model's channels, evenly thinned out if they are many, with the eyes and the chin. */
export function firstChoice(channels) {
  const picked = channels.filter((channel) => channel.group === "picked");
  const step = picked.length > 1.5 * SHOWN_AT_FIRST ? Math.ceil(picked.length / SHOWN_AT_FIRST) : 1;
  const ofType = (type, count) => channels.filter((channel) => channel.type === type).slice(0, count);
  const chosen = [...picked.filter((_, i) => i % step === 0), ...ofType("eog", 2), ...ofType("emg", 1)];
  return [...new Set(chosen.map((channel) => channel.name))];
}

export function setUpPicker(channels, view, changed) {
  const rows = channels.map(({ name, group }) => {
    const tick = element("input", { type: "checkbox", checked: view.channels.includes(name) });
    return { name, group, tick, label: element("label", { title: name }, tick, " ", name) };
  });
  const groups = Object.entries(GROUPS).map(([group, title]) => {
    const labels = rows.filter((row) => row.group === group).map((row) => row.label);
    return { labels, fieldset: element("fieldset", {}, element("legend", {}, title), ...labels) };
  });
  $("channels").append(...groups.map((group) => group.fieldset));

  function list() {
    const wanted = $("filter").value.trim().toLowerCase();
    for (const row of rows) row.label.hidden = !row.name.toLowerCase().includes(wanted);
    for (const { labels, fieldset } of groups) fieldset.hidden = labels.every((label) => label.hidden);
  }

  function apply() {
    view.channels = rows.filter((row) => row.tick.checked).map((row) => row.name);
    changed();
  }

  function tickListed(checked) {
    for (const row of rows) if (!row.label.hidden) row.tick.checked = checked;
    apply();
  }

  list();
  $("filter").oninput = list;
  $("channels").onchange = apply;
  $("all").onclick = () => tickListed(true);
  $("none").onclick = () => tickListed(false);
  for (const [id, key, property] of [
    ["band", "band", "value"],
    ["mains", "mains", "value"],
    ["alone", "alone", "checked"],
    ["negative", "negativeUp", "checked"],
  ]) {
    $(id)[property] = view[key];
    $(id).onchange = () => {
      view[key] = $(id)[property];
      changed();
    };
  }
}
