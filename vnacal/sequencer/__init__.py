"""Guides an operator through the standards of a kit."""
