"""The bench page: a local server, and one more Operator of the sequencer."""
