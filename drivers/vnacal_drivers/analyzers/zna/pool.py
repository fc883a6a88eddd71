"""Channel 1's calibration, and the cal pool in which an R&S analyzer keeps copies."""

import re
import warnings

import numpy as np

from vnacal_drivers.analyzers import replies
from vnacal_drivers.analyzers.scpi import questions
from vnacal_drivers.analyzers.scpi.analyzer import BINARY
from vnacal_drivers.arrays import Complex
from vnacal_drivers.errors import InstrumentError
from vnacal_drivers.transports.base import Transport

_PORT_TERMS, _PATH_TERMS = ("DIRECTIVITY", "SRCMATCH", "REFLTRACK"), ("LOADMATCH", "TRANSTRACK")


def _keys(ports: tuple[int, ...]) -> dict[int, str]:
    """Term, source port and load port, by the row of an upload. Rows 3 and 9 are isolation."""
    keys: dict[int, str] = {}
    for first, source, load in zip((0, 6), ports, ports[::-1], strict=False):
        keys |= {first + n: f"'{name}',{source},0" for n, name in enumerate(_PORT_TERMS)}
        if load != source:
            keys |= {
                first + n: f"'{name}',{source},{load}" for n, name in enumerate(_PATH_TERMS, 4)
            }
    return keys


def quoted(name: str) -> str:
    return "'" + name.replace("'", "''") + "'"


def _text(link: Transport, query: str) -> str:
    reply = link.query(query)
    if not (found := re.fullmatch(r"""(['"])(.*)\1""", reply)):
        raise replies.unexpected(query, reply)
    return found[2].replace("''", "'")


def linked(link: Transport) -> str:
    """The file in the pool that holds the channel's calibration, if any."""
    return _text(link, "MMEM:LOAD:CORR? 1")


def keep_present(link: Transport) -> str:
    """Makes sure that the pool holds the channel's calibration, and returns its file, if any."""
    link.write("*CLS")
    if file := linked(link):
        return file
    date = _text(link, "SENS1:CORR:DATE?")
    file = f"vnacal_kept_{''.join(re.findall('[0-9A-Za-z]', date))}.cal"
    # With no date there should be no calibration, which the analyzer shows by refusing.
    link.write(f"MMEM:STOR:CORR 1,'{file}'")
    if refusal := questions.next_error(link):
        if date:
            raise InstrumentError(
                "channel 1's calibration could not be kept in the cal pool: the analyzer reports "
                f"{refusal}. An upload would replace it, so nothing was uploaded. Save it to the "
                "cal pool at the panel, and upload again"
            )
        link.write("*CLS")
        return ""
    warnings.warn(
        "Channel 1's calibration was not saved in any file, so a copy is kept in the cal pool as "
        f"{file}.",
        stacklevel=2,
    )
    return file


def unlink(link: Transport) -> None:
    """What is written to a linked channel may go into its file as well."""
    if linked(link):
        link.write("MMEM:LOAD:CORR:RES 1")
        if file := linked(link):
            raise InstrumentError(
                f"channel 1 stays linked to {file} in the cal pool, so writing error terms could "
                "change that file. Resolve the link in the analyzer's calibration manager, and "
                "try again"
            )


def write_terms(link: Transport, ports: tuple[int, ...], terms: Complex, name: str) -> None:
    """Into channel 1, which must be on hold, and from there into the pool."""
    method = "TOSM" if len(ports) == 2 else "FOP"
    link.write(f"{BINARY};:SENS1:CORR:COLL:METH:DEF '{name}',{method},{','.join(map(str, ports))}")
    questions.check_errors(link)
    link.write("SENS1:CORR:COLL:SAVE:SEL:DEF")
    questions.check_errors(link)
    for row, key in _keys(ports).items():
        link.write(f"SENS1:CORR:CDAT {key},".encode() + questions.block(terms[row]) + b"\n")
    questions.check_errors(link)
    link.write(f"MMEM:STOR:CORR 1,'{name}.cal'")
    questions.check_errors(link)


def read_terms(link: Transport, ports: tuple[int, ...], points: int) -> Complex:
    terms = np.zeros((12 if len(ports) == 2 else 3, points), dtype=complex)
    for row, key in _keys(ports).items():
        query = f"SENS1:CORR:CDAT? {key}"
        link.write(f"{BINARY};:{query}")
        terms[row] = questions.read_block(link, query, 2 * points).view(complex)
    return terms
