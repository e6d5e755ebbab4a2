"""What assets/page/bokeh.js replaces in BokehJS is still there to be replaced."""

from bokeh.settings import settings

from explorer.app.templates import PAGE
from explorer.publish.scripts import joined

MEMBERS = """() => [
    ["core/visuals/visual", "VisualProperties", "_get_css_value"],
    ["models/plots/plot_canvas", "PlotView", "base_font_size"],
    ["core/dom", "InlineStyleSheet", "_update"],
    ["models/renderers/glyph_renderer", "GlyphRendererView", "update_position"],
    ["models/renderers/glyph_renderer", "GlyphRendererView", "set_data"],
    ["models/renderers/glyph_renderer", "GlyphRendererView", "set_visuals"],
    ["models/renderers/glyph_renderer", "GlyphRendererView", "map_data"],
    ["models/renderers/glyph_renderer", "GlyphRendererView", "needs_clip"],
    ["models/plots/plot_canvas", "PlotView", "_invalidate_layout_if_needed"],
    ["models/sources/columnar_data_source", "ColumnarDataSource", "get_length"],
    ["models/glyphs/glyph", "GlyphView", "index"],
    ["models/glyphs/glyph", "GlyphView", "index_data"],
    ["models/glyphs/glyph", "GlyphView", "_define_attr"],
    ["models/glyphs/marker", "MarkerView", "_mask_data"],
    ["models/formatters/customjs_tick_formatter", "CustomJSTickFormatter", "_make_func"],
    ["core/graphics", "TextBox", "_size"],
].map(([module, owner, name]) => {
    const { prototype } = Bokeh.require(module)[owner];
    const { value, get } = Object.getOwnPropertyDescriptor(prototype, name) ?? {};
    return name in prototype ? String(value ?? get) : null;
})"""


def test_quick_painting_replaces_members_that_exist(browser, tmp_path):
    (tmp_path / "bokeh.js").write_bytes((PAGE / "bokeh.js").read_bytes())
    entry = tmp_path / "entry.js"
    entry.write_text('import { paintQuickly } from "./bokeh.js";\npaintQuickly();')
    with browser.new_context() as context:
        page = context.new_page()
        page.add_script_tag(path=settings.bokehjs_path() / "js" / "bokeh.min.js")
        before = page.evaluate(MEMBERS)
        page.add_script_tag(content=joined(entry))
        after = page.evaluate(MEMBERS)
    assert None not in before
    assert all(old != new for old, new in zip(before, after, strict=True))
