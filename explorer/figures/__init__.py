"""Panels drawn with HoloViews, for notebooks and the report. Nothing here needs a server."""
