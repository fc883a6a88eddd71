"""The codes of findings and errors, each with its meaning. Add to them, and change none."""
