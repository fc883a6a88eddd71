"""How the live view shows a sweep: traces, markers, limits and references."""
