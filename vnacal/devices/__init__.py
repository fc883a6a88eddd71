"""From corrected data to the device: de-embedding, transistor figures, tags and names.

It may import `calibration`, for its batches, and `files`.
"""
