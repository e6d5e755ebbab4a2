// The table of coordinates, for the keyboard. Its boxes are updated in place, so that the focus stays.

import { $, handlers, send } from "./channel.js";

const PAGE = 50;
const NAMES = { samples: "sample", targets: "target" };
const first = { samples: 0, targets: 0 };
let points = null, shape = "";

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function row(layer, index) {
  const name = `${NAMES[layer]} ${index + 1}`;
  const onchange = () => send("type_point", layer, index, ...boxes.map((box) => box.value));
  const boxes = points.axes.map((axis, column) => {
    const box = element("input", { type: "text", inputMode: "decimal", ariaLabel: `${axis} of ${name}`, onchange });
    Object.assign(box.dataset, { layer, index, column });
    return box;
  });
  const remove = element("button", { ariaLabel: `Remove ${name}`, onclick: () => send("remove", layer, index) }, "×");
  return element("tr", {}, element("th", {}, `${index + 1}`), ...[...boxes, remove].map((cell) => element("td", {}, cell)));
}

function table(layer) {
  const count = points[layer].length;
  const start = (first[layer] = Math.min(first[layer], Math.floor((count - 1) / PAGE) * PAGE));
  const rows = Array.from({ length: Math.min(PAGE, count - start) }, (_, i) => row(layer, start + i));
  const heading = element("tr", {}, ...["", ...points.axes, ""].map((text) => element("th", {}, text)));
  const turn = (text, to) => element("button", {
    ariaLabel: `${text} ${layer}`,
    hidden: to < 0 || to >= count,
    onclick() { first[layer] = to; show(); },
  }, text);
  return [
    element("table", {}, element("caption", {}, layer === "samples" ? "Samples" : "Targets"), heading, ...rows),
    element("button", { ariaLabel: `Add a ${NAMES[layer]}`, onclick: () => send("add", layer) }, `Add a ${NAMES[layer]}`),
    turn("Earlier", start - PAGE),
    turn("Later", start + PAGE),
  ];
}

function show() {
  const holder = $("#points"), now = JSON.stringify([points.samples.length, points.targets.length, points.axes, first]);
  if (now !== shape) {
    const focused = holder.contains(document.activeElement) && document.activeElement.ariaLabel;
    shape = now;
    holder.replaceChildren(...table("samples"), ...table("targets"));
    if (focused) ([...holder.querySelectorAll("*")].find((cell) => cell.ariaLabel === focused) ?? $("#coordinates summary")).focus();
  }
  for (const box of holder.querySelectorAll("input")) {
    const { layer, index, column } = box.dataset, text = String(+points[layer][index][column].toPrecision(13));
    if (box !== document.activeElement || text !== box.dataset.text) box.value = text;
    box.dataset.text = text;
  }
}

export function startTable() {
  handlers.points = (sent) => { points = sent; show(); };
  const details = $("#coordinates");
  details.addEventListener("toggle", () => send("table", details.open));
  if (details.open) send("table", true);
}
