"""The web server, its threads, and the channel to a browser."""
