"""Line-Reflect-Reflect-Match, after Pulido Gaytán (CICESE, 2012). docs/theory/lrrm.md derives it.

`known_line` and `unknown_line` are the two methods. It may import what `methods` may.
"""
