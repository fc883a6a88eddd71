"""The mathematics of calibration: arrays in, arrays out, and no I/O.

It may import only `vnacal.units`, `vnacal.errors` and `vnacal.findings`. Inside it, `checks` and
`uncertainty` may import `methods`, those three the modules beside them, and all `numerics`.
"""
