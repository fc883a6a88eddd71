"""The codes of findings and errors, each with its meaning. Add to them, and change none."""

from vnacal.codes import assurance, checks, inputs, measuring, methods

TABLES = (inputs, checks, methods, measuring, assurance)  # a docstring is its heading in the manual
