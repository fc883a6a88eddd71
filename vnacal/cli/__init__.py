"""The command line. Nothing here imports a scientific library until a command runs."""
