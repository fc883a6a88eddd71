from vnacal.cli import flags
from vnacal.cli.output import say_calibration

EXAMPLES = [
    ("Show a calibration.", "vnacal info wafer.cal"),
]


def command(cal: flags.CalArgument, json: flags.JsonFlag = False) -> None:
    """Show what a calibration holds, and its warnings.

    It lists the method, the kit, the analyzer, the sweep, and the figures that show how well the
    standards fitted. It needs no analyzer.
    """
    from vnacal.calibration import load_calibration

    say_calibration(load_calibration(cal), as_json=json)
