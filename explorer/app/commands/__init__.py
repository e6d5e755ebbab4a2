"""What the browser can ask of the page's state."""
