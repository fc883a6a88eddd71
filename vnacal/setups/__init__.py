"""The setup file: how devices are measured, named and judged. Every front end can use one.

It may import `views`, `measurement` and all below them.
"""
