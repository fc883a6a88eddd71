"""Talks to vector network analyzers, real or emulated."""
