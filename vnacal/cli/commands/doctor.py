from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from vnacal.cli.flags import JsonFlag, ResourceFlag, switch, valued
from vnacal.cli.output import fail, say, say_json, say_note
from vnacal.errors import InputError
from vnacal.findings import worded
from vnacal_drivers.errors import SettingError
from vnacal_drivers.models import MODELS

if TYPE_CHECKING:
    from vnacal.config import Config

_SELF_TEST = "Self-test"

EXAMPLES = [
    ("Check the analyzer at GPIB address 16.", "vnacal doctor --resource GPIB0::16::INSTR"),
    (
        "See what a self-test looks like, on the simulator.",
        "vnacal doctor --resource sim --self-test --out self-test.zip",
    ),
]


def command(
    config: "Config",
    resource: ResourceFlag = None,
    model: Annotated[
        str | None,
        valued(
            "--model",
            "MODEL",
            f"Try only this model's commands: {', '.join(MODELS)}. "
            "Default: find the model by asking.",
        ),
    ] = None,
    as_json: JsonFlag = False,
    self_test: Annotated[
        bool,
        switch(
            "--self-test",
            "Test each thing that the driver assumes about the analyzer. Join the two ports first.",
            _SELF_TEST,
        ),
    ] = False,
    out: Annotated[
        Path | None,
        valued(
            "--out",
            "FILE.zip",
            "Save the findings and the bus traffic in this file, which --self-test needs.",
            _SELF_TEST,
        ),
    ] = None,
    cal_set: Annotated[
        int | None,
        valued(
            "--cal-set",
            "N",
            "Also test uploading, with this spare cal set, 1 to 8. It is overwritten and "
            "then deleted.",
            _SELF_TEST,
            min=1,
            max=8,
        ),
    ] = None,
) -> None:
    """Check the link to the analyzer, and say what to try next.

    It connects step by step, takes a few short sweeps, and puts the settings back. If the two ports
    are joined, it also checks the fourth sampler (receiver), which measures the switch terms.

    Once that passes, join the ports and run it with --self-test. That tries each thing that the
    driver assumes about your analyzer, and takes under five minutes.
    """
    from vnacal.cli import link_advice
    from vnacal_drivers.connecting.connection import connect
    from vnacal_drivers.connecting.diagnosis import diagnose
    from vnacal_drivers.connecting.resources import FACTORY_RESOURCE, is_replay

    address = resource if resource is not None else config.resource or FACTORY_RESOURCE
    settings: dict[str, Any] = config.link() | {"model": model}
    if self_test:
        from vnacal.cli.listening import TerminalListener
        from vnacal.cli.self_test import run

        if out is None and not is_replay(address):
            raise InputError(
                "--self-test has nowhere to save its findings and the bus traffic. Add --out "
                "FILE.zip"
            )
        listener = TerminalListener(yes=False)
        run(lambda: connect(address, listener=listener, **settings), out, cal_set, as_json=as_json)
        return
    if out is not None or cal_set is not None:
        raise InputError(
            "--out and --cal-set work only with --self-test. Add that, or leave them out"
        )
    results = []
    for result in diagnose(address, **settings):
        results.append(result)
        if as_json:
            continue
        if result.error:
            say(f"FAILED {result.step}")
        else:
            say(result.text, lead=f"ok     {result.step:<10}")
    last, advice = results[-1], ""
    if last.error:
        advice = link_advice.advice(last.step, address, last.error)
    elif last.three_samplers:
        from vnacal.calibration.found_terms import HOW_TO_FIND

        advice = worded(HOW_TO_FIND)
        if not as_json:
            say_note(advice)
    if as_json:
        steps = [{"step": x.step, "ok": x.error is None, "text": x.text} for x in results]
        say_json({"ok": last.error is None, "steps": steps, "advice": advice})
    if last.error:
        fail(f"{last.text}\nTry next: {advice}", 2 if isinstance(last.error, SettingError) else 3)
