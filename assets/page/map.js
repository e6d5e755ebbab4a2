// The pointer and the keyboard on the map. A dragged point moves here at once, and the server follows.

import { $, handlers, send, sendMove } from "./channel.js";

const HINTS = {
  samples: "Drag any point. Click a target for its weights. Double-click removes.",
  targets: "Drag any point. Click an empty place to add a target.",
  remove: "Click a sample or a target to remove it.",
  lock: "Click a sample to lock it. The optimiser leaves the squares alone.",
  corner: "Click the region's corners in order. Escape or any button ends.",
};
const NAMES = { samples: "Sample", targets: "Target" };
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const tool = () => $("[name=tool]:checked").value;

export function startMap(figure) {
  const view = Bokeh.index.find_one(figure), area = $("#map"), cursor = $("#cursor");
  const source = (name) => figure.document.get_model_by_name(name);
  const sources = { samples: source("samples"), targets: source("targets") }, extent = source("extent");
  const corner = () => view.canvas_view.events_el.getBoundingClientRect();
  const onScreen = (x, y) => [view.frame.x_scale.compute(x), view.frame.y_scale.compute(y)];
  const position = ({ layer, index }) => [sources[layer].data.x[index], sources[layer].data.y[index]];
  let grip = null, chosen = null, lastClick = {};

  const pointer = (event) => {
    const { left, top } = corner();
    return [event.clientX - left, event.clientY - top];
  };

  /** A place in the map's units: inside its extent, and with no more digits than a pixel has. */
  function place(sx, sy) {
    const { left, right, bottom, top } = extent.data, { x_scale, y_scale } = view.frame;
    const digits = Math.ceil(-Math.log10(Math.abs(x_scale.invert(1) - x_scale.invert(0))));
    const tidy = (value) => (digits >= 0 ? +value.toFixed(Math.min(digits, 100)) : Math.round(value));
    const within = (value, low, high) => Math.min(Math.max(tidy(value), low[0]), high[0]);
    return [within(x_scale.invert(sx), left, right), within(y_scale.invert(sy), bottom, top)];
  }

  function nearest(event) {
    const [sx, sy] = pointer(event);
    let best = null, reach = event.pointerType === "touch" ? 22 : 12;
    for (const [layer, { data }] of Object.entries(sources)) {
      for (let index = 0; index < data.x.length; index++) {
        const [px, py] = onScreen(data.x[index], data.y[index]), distance = Math.hypot(px - sx, py - sy);
        if (distance <= reach) [best, reach] = [{ layer, index, dx: px - sx, dy: py - sy }, distance];
      }
    }
    return best;
  }

  function highlight(point) {
    chosen = point !== null && point.index < sources[point.layer].data.x.length ? point : null;
    cursor.hidden = chosen === null;
    view.canvas_view.events_el.style.cursor = chosen === null ? "crosshair" : grip ? "grabbing" : "grab";
    if (chosen === null) return void ($("#hint").textContent = HINTS[tool()]);
    const [x, y] = position(chosen), [sx, sy] = onScreen(x, y);
    cursor.style.translate = `${sx}px ${sy}px`;
    $("#hint").textContent = `${NAMES[chosen.layer]} ${chosen.index + 1} at ${+x.toPrecision(8)}, ${+y.toPrecision(8)}`;
  }

  function draw(point, [x, y]) {
    const moved = sources[point.layer];
    if (point.index >= moved.data.x.length) return;
    [moved.data.x[point.index], moved.data.y[point.index]] = [x, y];
    moved.change.emit();
    highlight(point);
  }

  function remove(point) {
    send("remove", point.layer, point.index);
    highlight(null);
  }

  function click(event, point) {
    const [sx, sy] = pointer(event), before = lastClick, using = tool();
    const again = event.timeStamp - before.time < 450 && Math.hypot(sx - before.sx, sy - before.sy) < 12;
    lastClick = again ? {} : { time: event.timeStamp, sx, sy, point };
    if (using === "corner") {
      if (again) handlers.tool("samples");
      else send("corner", ...place(sx, sy));
    } else if (point === null) {
      if (!again && using in sources && view.frame.bbox.contains(sx, sy)) send("add", using, ...place(sx, sy));
    } else if (using === "lock" && point.layer === "samples") {
      send("lock", point.index);
    } else if (using === "remove" ? !again : again && before.point !== null) {
      remove(point);
    } else if (point.layer === "targets" && !again) {
      send("pick", point.index);
    }
  }

  area.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || !event.isPrimary) return;
    grip = { point: nearest(event), start: pointer(event), at: null, strayed: false };
    if (grip.point !== null) area.setPointerCapture(event.pointerId);
    highlight(grip.point);
  }, true);

  area.addEventListener("pointermove", (event) => {
    event.stopPropagation(); // Bokeh has no tool here, and would only measure the page
    if (!event.isPrimary) return;
    if (grip === null || event.buttons === 0) return highlight(nearest(event));
    const [sx, sy] = pointer(event), { point, start } = grip;
    grip.strayed ||= Math.hypot(sx - start[0], sy - start[1]) > (event.pointerType === "touch" ? 6 : 2);
    if (point === null || !grip.strayed) return;
    const at = place(sx + point.dx, sy + point.dy);
    if (String(at) === String(grip.at)) return;
    grip.at = at;
    sendMove("drag", point.layer, point.index, ...at);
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
  // A finger on a point drags it; anywhere else it scrolls the page.
  area.addEventListener("touchstart", (event) => grip?.point && event.preventDefault(), { passive: false });

  area.addEventListener("contextmenu", (event) => {
    const point = nearest(event);
    if (point === null) return;
    event.preventDefault();
    if (grip === null) remove(point);
  }, true);

  area.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    if (key === "n" || key === "p") {
      const n = sources.samples.data.x.length, total = n + sources.targets.data.x.length;
      const now = chosen === null ? (key === "n" ? -1 : 0) : chosen.index + (chosen.layer === "targets" ? n : 0);
      const next = (now + (key === "n" ? 1 : -1) + total) % total;
      highlight(next < n ? { layer: "samples", index: next } : { layer: "targets", index: next - n });
    } else if (chosen === null) {
      return;
    } else if (key in ARROWS) {
      const [sx, sy] = onScreen(...position(chosen)), step = event.shiftKey ? 20 : 4;
      const at = place(sx + step * ARROWS[key][0], sy - step * ARROWS[key][1]);
      send("drag", chosen.layer, chosen.index, ...at);
      draw(chosen, at);
    } else if (key === "Delete" || key === "Backspace") {
      remove(chosen);
    } else if (key === "Enter") {
      send(chosen.layer === "targets" ? "pick" : "lock", chosen.index);
    } else {
      return;
    }
    event.preventDefault();
  });

  area.addEventListener("focus", () => {
    if (area.matches(":focus-visible")) $("#hint").textContent = "N and P choose a point. Arrows move it, Enter picks, Delete removes.";
  });

  for (const changed of Object.values(sources)) {
    // The answer to the last release may arrive after the next drag has begun.
    changed.properties.data.change.connect(() => (grip?.at ? draw(grip.point, grip.at) : highlight(chosen)));
  }

  handlers.tool = (name) => {
    $(`[name=tool][value=${name}]`).checked = true;
    highlight(null);
  };
  $(".map-tools fieldset").addEventListener("change", () => highlight(null));
  document.addEventListener("keydown", (event) => event.key === "Escape" && tool() === "corner" && handlers.tool("samples"));
  highlight(null);
}
