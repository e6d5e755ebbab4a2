"""Bokeh figures that draw what the views describe, and are updated in place."""
