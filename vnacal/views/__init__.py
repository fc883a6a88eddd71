"""Plots, the report and the bench page."""
