"""The simulated bench, the emulated analyzers in front of it, and their servers."""
