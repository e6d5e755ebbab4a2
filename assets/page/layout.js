// Moves the cards, their plots and the controls to the places that the server names.

import { $, all, handlers } from "./channel.js";
import { adopt } from "./plots.js";
import { watchPointer } from "./pointer.js";

const root = document.documentElement, phone = matchMedia("(max-width: 900px)");
const embedded = new URLSearchParams(location.search).has("embed");
const slots = {};
let plots = {};

export const lastTab = {};
root.classList.toggle("bare", embedded);
root.classList.toggle("embedded", embedded);

const element = (className) => Object.assign(document.createElement("div"), { className });

/** Nothing that is already in its place is moved, since a move would take the focus and the pointer from it. */
function fill(parent, children, spare) {
  for (const child of [...parent.children]) if (!children.includes(child)) spare(child);
  children.forEach((child, i) => parent.children[i] === child || parent.insertBefore(child, parent.children[i] ?? null));
}

/** Bokeh draws a new root at the end of the body, a little after the server has named it. */
function mount() {
  const views = new Map(Bokeh.index.roots.map((view) => [view.model.id, view]));
  for (const [name, id] of Object.entries(plots)) {
    const view = views.get(id), area = $(`#${name}-plot`);
    if (!view?.el.isConnected || area.contains(view.el)) continue;
    area.prepend(view.el);
    adopt(view, area);
    watchPointer(view, area);
  }
  for (const slot of Object.values(slots)) {
    const view = views.get(slot.dataset.root);
    if (view?.el.isConnected && !slot.contains(view.el)) slot.append(view.el);
  }
}

export function arrange(columns) {
  const shelf = $("#shelf"), holder = $("#columns"), listed = columns.filter((names) => names.length > 0);
  for (const card of all("[data-panel]")) card.hidden = !listed.flat().includes(card.dataset.panel);
  while (holder.children.length < listed.length) holder.append(element("column"));
  [...holder.children].forEach((column, i) => {
    const cards = (listed[i] ?? []).map((name) => $(`[data-panel=${name}]`));
    fill(column, cards, (card) => shelf.append(card));
    column.hidden = cards.length === 0;
    // A few cards share the column's height. In a longer column charts have a height of their own, and share rows.
    column.classList.toggle("mixed", cards.length > 3);
  });
  holder.dataset.count = listed.length;
}

/** The model's sliders come next to the plots when the side bar is gone, or far away on a phone. */
function placeSliders() {
  const near = root.matches(".bare") || phone.matches, sliders = $("[data-place=model]");
  if (near !== $("#bar").contains(sliders)) near ? $("#bar").prepend(sliders) : $("[data-place=layout]").after(sliders);
  sliders.classList.toggle("row", near);
}

/** A part's tabs scroll sideways on a phone and in Present. */
function showCurrentTab() {
  const current = $("button[data-tab][aria-current=true]"), strip = current?.closest("nav");
  if (strip) strip.scrollLeft = current.offsetLeft - strip.clientWidth / 3;
}

handlers.layout = (layout) => {
  const { tab, group, whole_tab, staged, enlarged } = layout;
  if (document.body.dataset.tab !== tab) for (const column of all("main, .column")) column.scrollTop = 0;
  document.body.dataset.tab = lastTab[group] = tab;
  document.body.dataset.part = group;
  root.classList.toggle("no-values", layout.columns.flat().includes("invitation"));
  const marks = { stepping: staged, enlarged, bare: embedded || enlarged, "whole-tab": whole_tab, fixed: !layout.adding };
  for (const [name, on] of Object.entries(marks)) root.classList.toggle(name, on);
  for (const button of all("button[data-group]")) button.ariaCurrent = whole_tab && button.dataset.group === group;
  for (const button of all("button[data-tab]")) button.ariaCurrent = button.dataset.tab === tab;
  for (const part of all("[data-for-group]")) part.hidden = part.dataset.forGroup !== group;
  for (const part of all("[data-for-tab]")) part.hidden = part.dataset.forTab !== tab;
  $("#view-head").hidden = !whole_tab || tab === "explore";
  showCurrentTab();
  $("#finding").hidden = !layout.headline;
  $("[data-action=undo]").disabled = !layout.undo;
  $("[data-action=redo]").disabled = !layout.redo;
  if (group !== "design" && $("[name=tool]:checked").parentElement.hidden) handlers.tool("samples");
  plots = layout.plots;
  arrange(layout.columns);
  placeSliders();
  mount();
};

handlers.controls = (places) => {
  for (const place of all("[data-place]")) {
    const wanted = (places[place.dataset.place] ?? []).map(({ name, root, kind }) => {
      slots[name] ??= element(`control ${kind}`);
      Object.assign(slots[name].dataset, { control: name, root });
      return slots[name];
    });
    fill(place, wanted, (slot) => $("#shelf").append(slot));
  }
  mount();
};

export function startLayout() {
  new MutationObserver(mount).observe(document.body, { childList: true });
  new ResizeObserver(showCurrentTab).observe($("#view-head"));
  phone.addEventListener("change", placeSliders);
}
