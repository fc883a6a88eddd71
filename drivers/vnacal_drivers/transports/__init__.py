"""Links to an analyzer: bytes in, bytes out."""
