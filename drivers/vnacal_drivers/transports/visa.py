"""GPIB cards, VXI-11 gateways, HiSLIP and whatever else a VISA library reaches."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa
from pyvisa.constants import RENLineOperation, ResourceAttribute, StatusCode

from vnacal_drivers.errors import InstrumentError
from vnacal_drivers.transports.base import CHECK_ADDRESS, REPLY_TIMEOUT_S, Transport, in_plain_words


def resource_manager(library: str) -> pyvisa.ResourceManager:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about drivers for other kinds of link
            return pyvisa.ResourceManager(library)
    except Exception as error:
        raise InstrumentError(
            f"the VISA library {library!r} cannot be loaded: {in_plain_words(error)}. Check "
            "visa_library; '@py' needs no vendor's library"
        ) from None


class VisaTransport(Transport):
    """VISA libraries raise anything from OSError to a bare Exception, so all are caught."""

    def __init__(self, name: str, library: str, timeout_s: float = REPLY_TIMEOUT_S) -> None:
        super().__init__(name, timeout_s)
        self._failure: str | None = None
        self._manager = resource_manager(library)
        self._open()

    def _open(self) -> None:
        self._reading_text: bool | None = None
        self._used = False
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                wait_ms = int(1e3 * self.timeout_s)
                self._session: Any = self._manager.open_resource(self.name, open_timeout=wait_ms)
        except Exception as error:
            raise InstrumentError(
                f"{self.name} cannot be opened: {in_plain_words(error)}. {CHECK_ADDRESS}"
            ) from None

    @contextmanager
    def _calling(self, timeout_s: float, during: str = "") -> Iterator[None]:
        # pyvisa-py waits out a whole timeout on each use of a closed connection.
        if self._failure:
            raise self._broken(self._failure)
        try:
            self._session.timeout = 1e3 * timeout_s
            yield
        except Exception as error:
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise self._silence(timeout_s) from None
            self._failure = during + in_plain_words(error)
            raise self._broken(self._failure) from None

    def _stop_at_line_feed(self, text: bool) -> None:
        """Old instruments end text without EOI; in a block, a line feed is only data."""
        if text != self._reading_text:
            self._session.set_visa_attribute(ResourceAttribute.termchar, ord("\n"))
            self._session.set_visa_attribute(ResourceAttribute.termchar_enabled, text)
            self._reading_text = text

    def _write(self, data: bytes) -> None:
        self._used = True
        with self._calling(self.timeout_s):
            self._session.write_raw(data)

    def _read_line(self, timeout_s: float) -> bytes:
        with self._calling(timeout_s):
            self._stop_at_line_feed(True)
            return bytes(self._session.read_raw())

    def _read_exactly(self, count: int, timeout_s: float) -> bytes:
        data = b""
        while len(data) < count:
            with self._calling(timeout_s):
                self._stop_at_line_feed(False)
                # Not told to break, pyvisa asks for ever for the rest of a short HiSLIP message.
                more = self._session.read_bytes(count - len(data), break_on_termchar=True)
            if not more:
                raise self._silence(timeout_s)
            data += more
        return data

    def _poll(self) -> int:
        with self._calling(self.timeout_s, "in a serial poll, "):
            return int(self._session.read_stb())

    def _clear(self) -> None:
        if self._used and "hislip" in self.name.lower():
            # pyvisa-py's device clear trips over a reply that is unread; a new session has none.
            with suppress(Exception):
                self._session.close()
            self._open()
            self._failure = None
        with self._calling(self.timeout_s, "in a device clear, "):
            self._session.clear()

    def close(self) -> None:
        if not self._failure:
            with suppress(Exception):  # pyvisa-py cannot do this over VXI-11
                library, handle = self._session.visalib, self._session.session
                library.gpib_control_ren(handle, RENLineOperation.address_gtl)
        with suppress(Exception):
            self._session.close()
