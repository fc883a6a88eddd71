"""Keysight kits. The files here are made up, in Keysight's layout."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vnacal
from support.operators import EXACT, QUIET, worst_error
from vnacal.errors import InputError
from vnacal.kits import xkt
from vnacal.kits.keysight import convert_xkt


def tags(**values):
    return "".join(f"<{key}>{value}</{key}>" for key, value in values.items())


def limits(low=0, high=999e9):
    return tags(MinimumFrequencyHz=low, MaximumFrequencyHz=high)


def standard(kind, label, ends, delay=0, loss=0, z0=75, band=(), **terms):
    if kind in ("Open", "Short"):
        terms = {f"{'C' if kind == 'Open' else 'L'}{order}": 0 for order in range(4)} | terms
    body = tags(Label=label, **terms) + "".join(tags(PortConnectorIDs=end) for end in ends)
    offset = tags(Offset=tags(OffsetDelay=delay, OffsetLoss=loss, OffsetZ0=z0))
    return tags(**{f"{kind}Standard": body + limits(*band) + offset}) + "\n"


def document(connectors, *standards):
    kit = tags(CalKitLabel="K1", ConnectorList=connectors, StandardList="".join(standards))
    return f'<?xml version="1.0" encoding="utf-8"?>\n<CalKit>{kit}</CalKit>'


M, F = ["N (75) Male"], ["N (75) Female"]
COAX = "".join(
    tags(Coaxial=tags(Family="N (75)", Gender=gender, SystemZ0=75) + limits())
    for gender in ("Male", "Female")
)
KIT = document(
    COAX,
    standard("FixedLoad", "LOWBAND -M-", M, band=(0, 2e9)),
    standard("FixedLoad", "LOAD -M-", M, loss=1e9),
    standard("SlidingLoad", "SLIDER -M-", M, band=(3e9, 9e9)),
    standard("OffsetLoad", "OFFSET -M-", M),
    standard("Open", "OPEN -M-", M, 17e-12, 1.1e9, C0=60e-15, C1=-2e-25, C2=3e-35, C3=4e-46),
    standard("Short", "SHORT -M-", M, 18e-12, 1.2e9, z0=74.9, L0=2e-12),
    standard("FixedLoad", "LOAD -F-", F),
    standard("Open", "OPEN -F-", F, C0=40e-15),
    standard("Short", "SHORT -F-", F, 1e-12),
    standard("Thru", "LINE", F + M, 50e-12, band=(1e9, 7e9)),
    standard("Thru", "THRU", F + M),
)


def converted(folder, text=KIT, connectors="male,female", encoding="utf-8"):
    (folder / "k.xkt").write_text(text, encoding=encoding)
    convert_xkt(folder / "k.xkt", folder / "k.yaml", connectors, overwrite=True)
    return vnacal.load_kit(folder / "k.yaml")


def test_unlike_ports_keep_their_own_standards_and_calibrate(cli, tmp_path):
    (tmp_path / "k.xkt").write_text(KIT)
    result = cli("convert", "k.xkt", "--connectors", "female,male", "--out", "k.yaml")
    assert "Left out 'OFFSET -M-'" in result.stdout
    kit = vnacal.load_kit(tmp_path / "k.yaml")
    assert kit.z0 == kit.standards["match2"].resistance_ohm == 75
    assert kit.standards["open2"].capacitance_f == pytest.approx(
        (60e-15, -2e-25, 3e-35, 4e-46), abs=0
    )
    offset = kit.standards["short2"].offset
    assert (offset.delay_s, offset.loss_ohm_per_s, offset.z0_ohm) == (18e-12, 1.2e9, 74.9)
    assert (kit.standards["open1"].offset, kit.standards["thru"].delay_s) == (None, 0)
    assert [kit.rated_band_hz(n) for n in ("match2", "lowband_port2", "line")] == [
        None,
        (0, 2e9),
        (1e9, 7e9),
    ]
    with vnacal.connect(QUIET) as vna:
        cal = vnacal.calibrate(vna, kit, "solt", sweep=vnacal.Sweep(1e8, 3e9, 51))
        assert worst_error(vna, cal) < EXACT
    assert not cal.caveats


@pytest.mark.parametrize("connectors", ["male,male", "Plug", "n (75) male, m"])
def test_like_ports_have_the_usual_names_and_are_told_of_the_adapter(tmp_path, connectors):
    kit = converted(tmp_path, connectors=connectors)
    assert list(kit.kinds) == ["thru", "open", "short", "match", "lowband", "slider"]
    assert kit.sliding == {"slider": 6}
    assert not kit.ports
    assert "mate only through an adapter" in kit.caveats[0]


def test_a_waveguide_kit_keeps_its_cutoff_and_calibrates(tmp_path):
    guide = tags(Family="X", Gender="Genderless", SystemZ0=1, CutoffFrequencyHz=6555e6)
    text = document(
        tags(Waveguide=guide + tags(HeightWidthRatio=0.444) + limits(6555e6, 13111e6)),
        standard("Short", "Offset Short", ["X"], 32e-12, 8e8, z0=1),
        standard("Short", "Short", ["X"], z0=1),
        standard("FixedLoad", "Fixed Load", ["X"], z0=1),
        standard("Thru", "Thru", ["X", "X"], z0=1),
    )
    kit = converted(tmp_path, text, None)
    offset = kit.standards["offset_short"].offset
    assert (kit.z0, offset.cutoff_hz, offset.height_ratio) == (1, 6555e6, 0.444)
    assert kit.rated_band_hz() == (6555e6, 13111e6)
    with vnacal.connect(QUIET) as vna:
        cal = vnacal.calibrate(vna, kit, "solt", sweep=vnacal.Sweep(8.2e9, 12.4e9, 51))
        assert np.abs(vnacal.measure(vna, cal).s - vna.bench.truth(cal.f)).max() < EXACT


@settings(max_examples=25)
@given(
    figures=st.lists(st.floats(-9999, 9999), min_size=3, max_size=3),
    delay=st.floats(1e-13, 1e-9),
    label=st.text(st.characters(codec="utf-8", exclude_categories=["Cc", "Cn"]), max_size=30),
)
def test_any_figures_and_words_come_through(tmp_path_factory, figures, delay, label):
    terms = [figure * unit for figure, unit in zip(figures, (1e-24, 1e-33, 1e-43), strict=True)]
    words = "".join(f"&#{ord(character)};" for character in label)
    short = standard("Short", words, M, delay, **dict(zip(("L1", "L2", "L3"), terms, strict=True)))
    kit = converted(tmp_path_factory.mktemp("xkt"), document(COAX, short), "male")
    found = kit.standards["short"]
    assert found.offset.delay_s == pytest.approx(delay, rel=1e-11, abs=0)
    assert np.array(found.inductance_h[1:]) / (1e-24, 1e-33, 1e-43) == pytest.approx(
        figures, abs=1e-9
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_or_with_a_namespace_reads_alike(tmp_path, encoding):
    saved = "\r\n" + KIT.replace("<CalKit>", '<CalKit xmlns="urn:k">').replace("\n", "\r\n")
    assert (
        converted(tmp_path, saved, encoding=encoding).fingerprint == converted(tmp_path).fingerprint
    )


def with_doctype(declaration):
    return KIT.replace("<CalKit>", f"<!DOCTYPE CalKit [{declaration}]><CalKit>").replace(
        "K1", "&a;"
    )


@pytest.mark.parametrize(
    ("text", "connectors", "cause"),
    [
        (with_doctype('<!ENTITY a "words">'), "male", "DOCTYPE"),
        (with_doctype('<!ENTITY a SYSTEM "other.txt">'), "male", "DOCTYPE"),
        (KIT.replace("K1", "&a;"), "male", "line 2: .*undefined entity"),
        (KIT[:-400], "male", "not whole, valid XML"),
        ("<html/>", "male", "not a Keysight kit"),
        ("<a>" * (xkt.MAX_ELEMENTS + 1), "male", "limit of 100,000"),
        (KIT + " " * xkt.MAX_BYTES, "male", "limit of 16 MiB"),
        (KIT.replace("6e-14", "NaN"), "male", "'OPEN -M-' has 'NaN' for C0"),
        (KIT.replace("<C0>6e-14</C0>", ""), "male", "'OPEN -M-' has no C0"),
        (KIT.replace("6e-14", "60"), "male", "standards.open.c"),
        (KIT, None, "connectors='male,female'"),
        (KIT, "male,sma", "no connector called 'sma'"),
        (document(COAX, standard("DataBased", "A", M)), "male", "Polynomial"),
    ],
    ids=range(13),
)
def test_a_refusal_names_its_cause_and_writes_nothing(tmp_path, text, connectors, cause):
    with pytest.raises(InputError, match=cause):
        converted(tmp_path, text, connectors)
    assert not (tmp_path / "k.yaml").exists()
