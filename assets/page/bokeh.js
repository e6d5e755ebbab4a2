// What the page needs of BokehJS beyond its public interface.

/** Each paint makes the browser work out every plot's styles again, which takes half of a frame's time. */
function paintWithoutRestyling() {
  const visuals = Bokeh.require("core/visuals/visual").VisualProperties.prototype;
  visuals._get_css_value = () => ""; // the page sets no plot colour or font through CSS
  const plot = Bokeh.require("models/plots/plot_canvas").PlotView.prototype;
  Object.defineProperty(plot, "base_font_size", { value: 13 }); // and gives every font's size in pixels
  const sheet = Bokeh.require("core/dom").InlineStyleSheet.prototype, update = sheet._update;
  sheet._update = function (css) {
    if (this.el.textContent !== css) update.call(this, css);
  };
  const renderer = Bokeh.require("models/renderers/glyph_renderer").GlyphRendererView.prototype;
  renderer.update_position = () => {}; // of an empty element that follows each glyph's bounds
}

/** At each change of data Bokeh would index every glyph, and update four more copies of it for tools that no plot has. */
function takeDataQuickly() {
  const glyph = Bokeh.require("models/glyphs/glyph").GlyphView.prototype, index = glyph.index_data;
  glyph.index_data = function () { this._index = null; };
  Object.defineProperty(glyph, "index", {
    get() {
      if (this._index === null) index.call(this);
      return this._index;
    },
  });
  glyph._define_attr = function (name, value) { this[name] = value; };
  Object.assign(Bokeh.require("models/renderers/glyph_renderer").GlyphRendererView.prototype, {
    async set_data() {
      this.all_indices = this.model.view.indices;
      await this.glyph.set_data(this.model.data_source, this.all_indices);
      await this.set_visuals();
      if (this.plot_model.x_range.renderers?.includes(this.model)) this.plot_view.invalidate_dataranges = true;
    },
    async set_visuals() {
      this.glyph.set_visuals(this.model.data_source, this.all_indices);
      this.glyph.after_visuals();
      await this.glyph.after_lazy_visuals();
    },
    map_data() { this.glyph.map_data(); },
  });
  Bokeh.require("models/sources/columnar_data_source").ColumnarDataSource.prototype.get_length = function () {
    for (const name in this.data) return this.data[name].length; // Bokeh compares them all, for each property of each glyph
    return null;
  };
}

/** Marks on the overlay canvas are clipped as any are, and a change to them alone does not measure the axes again. */
function spareTheAxes() {
  Object.defineProperty(Bokeh.require("models/renderers/glyph_renderer").GlyphRendererView.prototype, "needs_clip", { value: true });
  const plot = Bokeh.require("models/plots/plot_canvas").PlotView.prototype, measure = plot._invalidate_layout_if_needed;
  plot._invalidate_layout_if_needed = function () {
    const marksAlone = !this._invalidate_all && [...this._invalidated_painters].every(({ model }) => model.level === "overlay");
    if (this._needs_layout || !marksAlone) measure.call(this);
  };
}

/** Marks go on Bokeh's overlay canvas, so that when they move the axes and the surface beneath need no painting. */
export function liftMarks(view) {
  const lift = () => {
    for (const renderer of view.model.renderers) if (renderer.level === "glyph") renderer.setv({ level: "overlay" }, { sync: false });
    view.request_repaint();
  };
  view.model.properties.renderers.change.connect(lift);
  lift();
}

/** Finding which markers are in view, at every paint, costs more than drawing them all. */
function drawEveryMarker() {
  Bokeh.require("models/glyphs/marker").MarkerView.prototype._mask_data = null;
}

/** Bokeh shifts its canvas by half a pixel before it clears it, so what was once drawn on the edge would stay. */
function clearTheEdges() {
  Bokeh.require("core/util/canvas").CanvasLayer.prototype.clear = function () {
    const { x, y, width, height } = this.bbox;
    this.ctx.clearRect(x - 1, y - 1, width + 2, height + 2);
  };
}

/** Every paint compiles each axis's formatter anew, and measures each of its labels several times. */
function rememberLabels() {
  const formatter = Bokeh.require("models/formatters/customjs_tick_formatter").CustomJSTickFormatter.prototype;
  const compile = formatter._make_func, compiled = new Map();
  formatter._make_func = function () {
    const key = `${this.names} ${this.code}`;
    return compiled.get(key) ?? compiled.set(key, compile.call(this)).get(key);
  };
  const box = Bokeh.require("core/graphics").TextBox.prototype, measure = box._size, sizes = new Map();
  box._size = function () {
    if (this.width || this.height) return measure.call(this);
    if (sizes.size > 5000) sizes.clear();
    const key = `${this.font} ${this.line_height} ${this.text_height_metric} ${this.text}`;
    return sizes.get(key) ?? sizes.set(key, measure.call(this)).get(key);
  };
}

export function paintQuickly() {
  rememberLabels();
  clearTheEdges();
  paintWithoutRestyling();
  takeDataQuickly();
  spareTheAxes();
  drawEveryMarker();
}

/** Bokeh gives its sliders and checkboxes no name for a screen reader, and makes each plot an idle Tab stop. */
export function nameWidgets() {
  for (const { model, shadow_el, events_el } of Bokeh.index.all_views()) {
    events_el?.removeAttribute("tabindex");
    const input = shadow_el?.querySelector("[role=slider], input[type=checkbox]");
    if (input) input.ariaLabel = model.label ?? `${model.title} slider`;
  }
}
