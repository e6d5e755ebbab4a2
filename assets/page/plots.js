// What a reader does with any plot, all in the browser: hide a curve, read a value, zoom and pan a map.

import { liftMarks } from "./bokeh.js";

const ZOOM_STEP = 1.6, MOST_ZOOM = 1e4;
const EDGES = ["left", "right", "bottom", "top"];

export const marksOf = (view, kind) => view.model.renderers.filter(({ tags, visible }) => visible && tags[1] === kind);
export const onScreen = ({ frame }, x, y) => [frame.x_scale.compute(x), frame.y_scale.compute(y)];
export const written = (value, digits = 4) => String(+value.toPrecision(digits)).replace("-", "−");

export function pointerOn(view, event) {
  const { left, top } = view.canvas_view.events_el.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

/** A curve with θ estimated has no legend entry of its own. It goes with its predictor's, and with their common one. */
const entries = (key) => (key.endsWith("_estimated") ? [key.replace("_estimated", ""), "theta_estimated"] : [key]);

function hideCurves(view, legend) {
  const off = new Set();
  const apply = () => {
    for (const button of legend.children) button.ariaPressed = !off.has(button.dataset.key);
    for (const renderer of view.model.renderers) renderer.setv({ visible: !entries(renderer.tags[0]).some((key) => off.has(key)) }, { sync: false });
  };
  legend.addEventListener("click", ({ target }) => {
    const key = target.closest("[data-key]")?.dataset.key;
    if (key !== undefined && !off.delete(key)) off.add(key);
    apply();
  });
  new MutationObserver(apply).observe(legend, { childList: true });
  view.model.properties.renderers.change.connect(apply);
  apply();
}

function surfaceAt(view, x, y) {
  const [layer] = marksOf(view, "surface"), data = layer?.data_source.data, image = data?.image[0];
  if (image === undefined) return [];
  const [rows, columns] = image.shape, { low, high } = layer.glyph.color_mapper;
  const column = Math.floor(((x - data.x[0]) / data.dw[0]) * columns), row = Math.floor(((y - data.y[0]) / data.dh[0]) * rows);
  const value = image[row * columns + column], inset = 2e-4 * (high - low);
  if (column < 0 || column >= columns || !(value >= low)) return [];
  return [value < low + inset ? `${written(low, 3)} or less` : value > high - inset ? `${written(high, 3)} or more` : written(value, 3)];
}

/** The nearest dot, or else every curve at the pointer's x, or else the surface there. */
function readingAt(view, legend, sx, sy) {
  const label = (key) => legend.querySelector(`[data-key=${key}]`)?.textContent;
  const name = (key) => (entries(key).length > 1 ? `${label(entries(key)[0])}, θ estimated` : label(key));
  for (const { data_source: { data }, tags } of marksOf(view, "dots")) {
    const i = [...data.x].findIndex((x, i) => data.opacity[i] === 1 && Math.hypot(...onScreen(view, x, data.y[i]).map((at, axis) => at - [sx, sy][axis])) < 8);
    if (i >= 0) return [name(tags[0]), `${written(data.x[i])}, ${written(data.y[i])}`, data.pairs[i] && `${data.pairs[i].toLocaleString("en")} pairs`];
  }
  const x = view.frame.x_scale.invert(sx), curves = marksOf(view, "curves"), data = curves[0]?.data_source.data;
  if (!data?.x.length) return surfaceAt(view, x, view.frame.y_scale.invert(sy));
  const gaps = [...data.x].map((at) => Math.abs(at - x)), i = gaps.indexOf(Math.min(...gaps));
  const keys = [...new Set(curves.map(({ tags }) => tags[0]))].filter((key) => name(key) && key in data);
  const se = (key) => (`${key}_high` in data ? ` ± ${written((data[`${key}_high`][i] - data[key][i]) / 2, 1)}` : "");
  const ownScale = view.model.below[0].ticker.type === "FixedTicker"; // its places are not its values
  return [!ownScale && `At ${written(data.x[i], 3)}`, ...keys.map((key) => `${name(key)}: ${written(data[key][i])}${se(key)}`)];
}

function showValues(view, area, legend) {
  const tip = area.appendChild(Object.assign(document.createElement("output"), { className: "tip", hidden: true, ariaHidden: true }));
  area.addEventListener("pointermove", (event) => {
    const idle = event.buttons === 0 && !area.dataset.over, [sx, sy] = idle ? pointerOn(view, event) : [-1, -1];
    const text = view.frame.bbox.contains(sx, sy) ? readingAt(view, legend, sx, sy).filter(Boolean).join("\n") : "";
    if (tip.hidden !== (text === "")) tip.hidden = text === "";
    if (text === "") return;
    tip.textContent = text;
    const side = (at, size) => (at > size / 2 ? `calc(${at - 12}px - 100%)` : `${at + 12}px`);
    tip.style.translate = `${side(sx, area.clientWidth)} ${side(sy, area.clientHeight)}`;
  }, true);
  for (const type of ["pointerleave", "pointerdown"]) area.addEventListener(type, () => { tip.hidden = true; });
}

/** A map's axes follow an invisible box, so changing this page's copy of the box zooms and keeps the aspect. */
function zoomable(view, area) {
  const source = marksOf(view, "window")[0].data_source, read = () => EDGES.map((edge) => source.data[edge][0]);
  let whole = read(), held = null;
  source.properties.data.change.connect(() => { whole = read(); show(whole); });

  function show(box) {
    for (const low of [0, 2]) {
      const size = Math.min(box[low + 1] - box[low], whole[low + 1] - whole[low]);
      const start = Math.min(Math.max(box[low], whole[low]), whole[low + 1] - size);
      [source.data[EDGES[low]][0], source.data[EDGES[low + 1]][0]] = [start, start + size];
    }
    area.classList.toggle("zoomed", read()[1] - read()[0] < 0.999 * (whole[1] - whole[0]));
    source.change.emit();
    view.invalidate_dataranges = true;
    view.request_repaint();
  }

  function zoom(factor, about) {
    const box = read(), [x, y] = about ?? [(box[0] + box[1]) / 2, (box[2] + box[3]) / 2];
    if (factor > 1 && (box[1] - box[0]) * MOST_ZOOM < whole[1] - whole[0]) return;
    show(box.map((edge, i) => (i < 2 ? x + (edge - x) / factor : y + (edge - y) / factor)));
  }

  area.addEventListener("wheel", (event) => {
    if (event.deltaY >= 0 && !area.matches(".zoomed")) return; // the page scrolls on past a whole map
    event.preventDefault();
    const [sx, sy] = pointerOn(view, event), { x_scale, y_scale } = view.frame;
    zoom(ZOOM_STEP ** -Math.max(-1, Math.min(1, event.deltaY / (event.deltaMode ? 3 : 120))), [x_scale.invert(sx), y_scale.invert(sy)]);
  }, { passive: false, capture: true });
  area.querySelector(".zoom")?.addEventListener("click", ({ target }) => {
    if (target.dataset.zoom === "all") show(whole);
    else zoom(target.dataset.zoom === "in" ? ZOOM_STEP : 1 / ZOOM_STEP);
  });
  area.addEventListener("pointerdown", (event) => {
    const { x_scale } = view.frame, unit = x_scale.invert(1) - x_scale.invert(0);
    held = area.matches(".zoomed") ? { box: read(), x: event.clientX, y: event.clientY, unit } : null;
  }, true);
  area.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1) held = null;
    if (held === null || area.dataset.over) return;
    show(held.box.map((edge, i) => edge + held.unit * (i < 2 ? held.x - event.clientX : event.clientY - held.y)));
  }, true);
}

/** The style sheet inverts other charts in the dark theme. A map gets lighter numbers, and a pale ground for its dark marks. */
function followTheme({ model }) {
  const dark = matchMedia("(prefers-color-scheme: dark)");
  const apply = () => {
    const colour = dark.matches ? "#aab5c3" : "#444444";
    for (const scale of [...model.left, ...model.below, ...model.right]) scale.setv({ major_label_text_color: colour }, { sync: false });
    model.setv({ background_fill_color: dark.matches ? "#c9d0d9" : null }, { sync: false });
  };
  dark.addEventListener("change", apply);
  if (dark.matches) apply();
}

/** `area` is the .plot of a card, and holds the view. While it has data-over, the pointer is on a point. */
export function adopt(view, area) {
  const legend = area.parentElement.querySelector(".legend");
  liftMarks(view);
  hideCurves(view, legend);
  showValues(view, area, legend);
  if (marksOf(view, "window").length === 0) return;
  zoomable(view, area);
  followTheme(view);
}
