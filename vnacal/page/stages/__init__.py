"""The screens around the live view, each a stage of the session."""
