"""Calibration kits: YAML to standards to S-parameters."""
