"""The commonest failures say what was seen, then the likely cause, then what to do."""

import pytest

from vnacal_drivers import InstrumentError, SettingError, Sweep, connect


def failure_after(model, fault):
    with connect(f"sim:{model}") as vna:
        vna.read_sweep()
        vna.bench.inject(fault, after=3)
        with pytest.raises(InstrumentError) as failure:
            vna.read_sweep()
    return str(failure.value)


def test_a_silence_names_the_query_before_the_advice():
    seen, cause, remedy = failure_after("hp8510c", "timeout").split(". ")
    assert seen == "sim:hp8510c gave no reply within 8 s to 'POWE;OUTPACTI;'"
    assert "busy or off" in cause and "cable" in remedy


def test_a_silence_that_the_analyzer_explains_is_not_put_down_to_its_cable():
    seen, *advice = failure_after("hp8720", "syntax-halt").split(". ")
    assert "gave no reply" in seen and "SYNTAX ERROR" in seen
    assert advice[0] == "Try again" and "cable" not in " ".join(advice)


def test_the_power_limit_is_named_for_commands_and_for_scripts():
    named = "15 dBm is above the limit of 5 dBm.*max_power in config.yaml.*max_power_dbm in Python"
    with connect("sim:pna", max_power_dbm=5) as vna, pytest.raises(SettingError, match=named):
        vna.configure(Sweep(1e9, 2e9, 11, power_dbm=15))
