"""The live view: sweeping, holding and saving."""
