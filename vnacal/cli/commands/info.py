from vnacal.cli import flags
from vnacal.cli.output import say_calibration


def command(cal: flags.CalArgument, json: flags.JsonFlag = False) -> None:
    """Show what a calibration holds: its method, kit, analyzer and diagnostics."""
    from vnacal.calibration import load_calibration

    say_calibration(load_calibration(cal), as_json=json)
