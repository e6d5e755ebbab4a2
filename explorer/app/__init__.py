"""The page: its state, its workers, and the Panel and Bokeh objects that draw what the views compute."""
