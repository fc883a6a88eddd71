"""The states in which an analyzer may be found that spoil data or can harm a device.

A driver whose analyzer has one must refuse it, put it right or warn of it. The contract in
`tests/drivers/analyzers/test_states.py` asks every model about every state.
"""

from enum import Enum, unique

from vnacal_drivers.errors import InstrumentError


@unique
class State(Enum):
    """Each value is the harm that the state does."""

    RF_OFF = "it would measure only noise"
    PORT_OFF = "that port may send nothing to the device"
    PORT_ALWAYS_ON = "that port would drive the device while the other does"
    UNEQUAL_POWERS = "the ports would not both give the power that is set"
    POWER_SLOPE = "the power would change with frequency"
    POWER_CORRECTION = "the source may give more than the power that is set"
    POWER_SWEEP = "the power would change during a sweep"
    UNLEVELED = "the power at the device is not known"
    MOVING_ATTENUATOR = "it can move without notice and spoil a calibration"
    OTHER_CHANNEL = "the device may also be swept at another power"
    SEGMENT_POWERS = "a list would not be swept at the power that is set"
    SEGMENT_BANDWIDTHS = "a list would not be swept at the IF bandwidth that is set"
    SEGMENTS_OVERLAP = "the points would not come once each, in rising order"
    ONE_SEGMENT = "only part of a list would be swept"
    FREQUENCY_OFFSET = "its source and receivers are not both at the sweep's frequencies"
    TIME_DOMAIN = "the axis that it reports is not frequency"
    CW_TIME = "it covers no band"
    BALANCED_PORTS = "its waves are not those of single test ports"
    OTHER_MODE = "it does not give the ratios that vnacal asks for"
    ALTERED_TRACES = "its traces are not the ratios that it measured"
    NOT_SWEEPING = "its traces would be old ones"
    EXTERNAL_TRIGGER = "a sweep would wait for a signal"
    TRIGGER_ELSEWHERE = "a trigger would not reach vnacal's channel"
    SILENT_OVERLOAD = "a compressed sweep would pass for a good one"

    def refusal(self, seen: str, remedy: str) -> "StateError":
        error = StateError(f"{seen}, so {self.value}; {remedy}")
        error.state = self
        return error


class StateError(InstrumentError):
    """The analyzer is in a state that vnacal leaves to the operator to undo."""

    state: State
