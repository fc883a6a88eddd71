"""Line-Reflect-Reflect-Match, after Pulido Gaytán (CICESE, 2012). docs/theory/lrrm.md derives it.

It may import what `methods` may.
"""
