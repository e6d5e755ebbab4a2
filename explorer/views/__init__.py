"""The views: each turns a study into charts and text, and knows nothing of Bokeh or of another view."""
