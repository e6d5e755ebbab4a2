// The pointer and the keyboard on a plot's points. A dragged point moves here at once, and the server follows.
// The figure's first tag names its space, which tells the server what a place on this plot means.

import { $, handlers, rewrite, send, sendMove } from "./channel.js";
import { marksOf, onScreen, pointerOn, written } from "./plots.js";

const HINTS = {
  samples: "Drag any point. Click a target for its weights. Double-click removes.",
  targets: "Drag any point. Click an empty place to add a target.",
  remove: "Click a sample or a target to remove it.",
  lock: "Click a sample to lock it. The optimiser leaves the squares alone.",
  corner: "Click the region's corners in order. Escape or any button ends.",
};
const KEYS = "N and P choose a point. Arrows move it, Enter picks, Delete removes.";
const NAMES = { samples: "Sample", targets: "Target" };
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const chosenTool = () => $("[name=tool]:checked").value;
const mayAdd = () => !document.documentElement.matches(".fixed");
const hint = (text) => rewrite([["hint", () => { if ($("#hint").textContent !== text) $("#hint span").textContent = text; }]]);

handlers.tool = (name) => {
  $(`[name=tool][value=${name}]`).checked = true;
  hint(HINTS[name]);
};

export function startTools() {
  $(".map-tools fieldset").addEventListener("change", () => hint(HINTS[chosenTool()]));
  document.addEventListener("keydown", (event) => event.key === "Escape" && chosenTool() === "corner" && handlers.tool("samples"));
  hint(HINTS[chosenTool()]);
}

export function watchPointer(view, area) {
  const isMain = view.model.name === "map", space = () => view.model.tags[0];
  const tool = () => (isMain && !document.documentElement.matches(".stepping") ? chosenTool() : "samples");
  const cursor = area.appendChild(Object.assign(document.createElement("div"), { className: "cursor", hidden: true, style: "will-change: translate" }));
  const position = ({ source, row }) => [source.data.x[row], source.data.y[row]];
  const watched = new WeakSet();
  let grip = null, chosen = null, lastClick = {};

  function points() {
    const layers = new Map(marksOf(view, "points").map(({ tags, data_source }) => [tags[2], data_source]));
    return [...layers].sort(([a], [b]) => a.localeCompare(b)).flatMap(([layer, source]) =>
      Array.from(source.data.index, (index, row) => ({ layer, source, row, index, free: source.data.free[row] })));
  }

  /** A place in the plot's units: inside its frame, and with no more digits than a pixel has. */
  function place(...pixels) {
    const { x_scale, y_scale, x_range, y_range } = view.frame, box = marksOf(view, "window")[0]?.data_source.data;
    const ends = box ? [[box.left[0], box.right[0]], [box.bottom[0], box.top[0]]] : [x_range, y_range].map(({ min, max }) => [min, max]);
    return [x_scale, y_scale].map((scale, axis) => {
      const digits = Math.ceil(-Math.log10(Math.abs(scale.invert(1) - scale.invert(0)))), value = scale.invert(pixels[axis]);
      const tidy = digits >= 0 ? +value.toFixed(Math.min(digits, 100)) : Math.round(value);
      const [low, high] = box && area.matches(".zoomed") ? [[x_range, y_range][axis].min, [x_range, y_range][axis].max] : ends[axis];
      return Math.min(Math.max(tidy, low), high);
    });
  }

  function nearest(event) {
    const [sx, sy] = pointerOn(view, event);
    const bars = space() === "histogram"; // a click anywhere on a bar picks it
    let best = null, reach = bars ? Infinity : event.pointerType === "touch" ? 22 : 12;
    for (const point of space() ? points() : []) {
      const [px, py] = onScreen(view, ...position(point)), distance = Math.hypot(px - sx, bars ? 0 : py - sy);
      if (distance <= reach) [best, reach] = [{ ...point, dx: px - sx, dy: py - sy }, distance];
    }
    return best;
  }

  function highlight(point) {
    chosen = point !== null && point.row < point.source.data.x.length ? point : null;
    if (cursor.hidden !== (chosen === null)) [cursor.hidden, area.dataset.over] = [chosen === null, chosen?.layer ?? ""];
    view.canvas_view.events_el.style.cursor = chosen === null ? "crosshair" : !chosen.free ? "pointer" : grip ? "grabbing" : "grab";
    if (chosen === null) return void (isMain && hint(HINTS[chosenTool()]));
    const [x, y] = position(chosen), [sx, sy] = onScreen(view, x, y);
    cursor.style.translate = `${sx}px ${sy}px`;
    if (isMain && chosen.layer in NAMES) hint(`${NAMES[chosen.layer]} ${chosen.index + 1} at ${written(x, 8)}, ${written(y, 8)}`);
    if (watched.has(chosen.source)) return;
    watched.add(chosen.source);
    // A frame holds the point where it was a moment ago.
    chosen.source.properties.data.change.connect(() => (grip?.at ? draw(grip.point, grip.at) : highlight(chosen)));
  }

  function draw(point, [x, y]) {
    const { source, row, free } = point;
    if (row >= source.data.x.length) return;
    if (free.includes("x")) source.data.x[row] = x;
    if (free.includes("y")) source.data.y[row] = y;
    source.change.emit();
    highlight(point);
  }

  function remove(point) {
    if (point.layer in NAMES && mayAdd()) send("remove", point.layer, point.index);
    highlight(null);
  }

  function click(event, point) {
    const [sx, sy] = pointerOn(view, event), before = lastClick, using = tool();
    const again = event.timeStamp - before.time < 450 && Math.hypot(sx - before.sx, sy - before.sy) < 12;
    lastClick = again ? {} : { time: event.timeStamp, sx, sy, point };
    if (space() === "atlas") {
      if (mayAdd() && view.frame.bbox.contains(sx, sy)) send("load_cell", ...place(sx, sy));
    } else if (using === "corner") {
      if (again) handlers.tool("samples");
      else send("corner", ...place(sx, sy));
    } else if (point === null) {
      if (!again && using in NAMES && mayAdd() && view.frame.bbox.contains(sx, sy)) send("add", using, ...place(sx, sy), space());
    } else if (using === "lock" && point.layer === "samples") {
      send("lock", point.index);
    } else if (using === "remove" ? !again : again && before.point !== null) {
      remove(point);
    } else if (!again) {
      send("pick", point.index, point.layer);
    }
  }

  area.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary || !space() || event.target.closest(".zoom, .absent")) return;
    grip = { point: nearest(event), start: pointerOn(view, event), at: null, strayed: false };
    if (grip.point !== null) area.setPointerCapture(event.pointerId);
    highlight(grip.point);
  }, true);

  area.addEventListener("pointermove", (event) => {
    event.stopPropagation(); // Bokeh has no tool here, and would only measure the page
    if (!event.isPrimary || !space()) return;
    if (grip === null || event.buttons === 0) return highlight(nearest(event));
    const [sx, sy] = pointerOn(view, event), { point, start } = grip;
    grip.strayed ||= Math.hypot(sx - start[0], sy - start[1]) > (event.pointerType === "touch" ? 6 : 2);
    if (!point?.free || !grip.strayed) return;
    const at = place(sx + point.dx, sy + point.dy).map((to, axis) => (point.free.includes("xy"[axis]) ? to : position(point)[axis]));
    if (String(at) === String(grip.at)) return;
    grip.at = at;
    sendMove("drag", point.layer, point.index, ...at, space());
    draw(point, at);
  }, true);

  area.addEventListener("pointerup", (event) => {
    if (grip === null || !event.isPrimary) return;
    const { point, strayed } = grip;
    grip = null;
    if (!strayed) click(event, point);
    if (event.pointerType === "touch") highlight(null);
  }, true);

  area.addEventListener("pointercancel", () => { grip = null; }, true);
  area.addEventListener("pointerleave", () => grip?.point || highlight(null));
  area.addEventListener("blur", () => highlight(null));
  // A finger on a point drags it, and on a zoomed map pans it. Anywhere else it scrolls the page.
  area.addEventListener("touchstart", (event) => grip?.point && event.preventDefault(), { passive: false });

  area.addEventListener("contextmenu", (event) => {
    const point = nearest(event);
    if (point === null) return;
    event.preventDefault();
    if (grip === null) remove(point);
  }, true);

  area.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.target !== area) return;
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    if (key === "n" || key === "p") {
      const every = points(), now = every.findIndex(({ source, row }) => source === chosen?.source && row === chosen.row);
      highlight(every.at(key === "n" ? (now + 1) % every.length : Math.max(now, 0) - 1) ?? null);
    } else if (chosen === null) {
      return;
    } else if (key in ARROWS && chosen.free) {
      const [sx, sy] = onScreen(view, ...position(chosen)), step = event.shiftKey ? 20 : 4;
      const at = place(sx + step * ARROWS[key][0], sy - step * ARROWS[key][1]);
      send("drag", chosen.layer, chosen.index, ...at, space());
      draw(chosen, at);
    } else if (key === "Delete" || key === "Backspace") {
      remove(chosen);
    } else if (key === "Enter") {
      chosen.layer === "samples" ? send("lock", chosen.index) : send("pick", chosen.index, chosen.layer);
    } else {
      return;
    }
    event.preventDefault();
  });

  area.addEventListener("focus", () => isMain && area.matches(":focus-visible") && hint(KEYS));

  const announce = () => {
    area.classList.toggle("live", Boolean(space()));
    if (space()) Object.assign(area, { tabIndex: 0, role: "application", ariaDescription: KEYS });
  };
  view.model.properties.tags.change.connect(announce);
  announce();
}
