"""The widgets, and how each reads and changes the scenario."""
