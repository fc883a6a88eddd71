"""The record in a network's header."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import skrf

import vnacal
from support.coded import refused, warned
from support.methods import F
from support.synthetic import amplifier
from vnacal.files.blocks import Blocks
from vnacal.files.record import (
    Acquisition,
    Correction,
    Record,
    Removal,
    header,
    record_of,
    sentences,
)

AWKWARD = 'é \\ " ! % # S11 S12 S21 S22 \\'
WHOLE = Record(
    acquisition=Acquisition(AWKWARD, (3, 4), (10, None), -20.5, 4, 1e3, simulated=True),
    both_ways=True,
    corrections=(Correction("b", "S"), Correction("a")),
    removals=(Removal("pads", ("open", "1"), AWKWARD, "S"),),
    uncertainty_lacks=(AWKWARD * 40, " " * 2000),
)


@pytest.fixture(scope="module")
def one_path():
    """A calibration, a forward sweep, and the header of a sweep of both ways round."""
    with vnacal.connect("sim:pna") as vna:
        cal = vnacal.calibrate(vna, "iss-101-190", "one-path", sweep=vnacal.Sweep(1e9, 21e9, 11))
        both = vnacal.measure_raw(vna, cal, turn=vna.bench.turn_round)
        vna.bench.turn_round()
        return cal, vnacal.measure_raw(vna, cal), both


@pytest.mark.parametrize("suffix", [".s2p", ".ts", ".cti", ".mdf", ".mdm"])
def test_a_long_record_comes_back_from_each_format(tmp_path, suffix):
    network = amplifier(F)
    network.comments = header(["a remark"], WHOLE)
    vnacal.write_network(network, tmp_path / f"a{suffix}")
    back = vnacal.read_network(tmp_path / f"a{suffix}")
    assert record_of(back.comments) == WHOLE and str(record_of(back.comments).removed[0]) == AWKWARD
    assert sentences(back.comments)[0] == "a remark"
    np.testing.assert_allclose(back.s, network.s)


def test_the_record_survives_scikit_rf(tmp_path):
    network = amplifier(F)
    network.comments = header([], WHOLE)
    vnacal.write_network(network, tmp_path / "ours.s2p")
    skrf.Network(tmp_path / "ours.s2p").write_touchstone(tmp_path / "theirs.s2p")
    assert record_of(vnacal.read_network(tmp_path / "theirs.s2p").comments) == WHOLE


def test_no_comment_changes_the_arithmetic(one_path):
    cal, forward, both = one_path
    expected = cal.apply(forward, forward_only=True).s
    for line in both.comments.splitlines():
        by_hand = forward.copy()
        by_hand.comments += f"\n{line}"
        for marked in (vnacal.tag(forward, {"note": line}, comment=line), by_hand):
            with warnings.catch_warnings(action="ignore"):
                assert np.array_equal(cal.apply(marked).s, expected), line
    assert abs(cal.apply(both).s - expected).max() > 0.05


def test_a_users_lines_are_no_record(one_path):
    cal, _, both = one_path
    for line in (*both.comments.splitlines(), *cal.apply(both).comments.splitlines()):
        tagged = vnacal.tag(amplifier(F), {"note": line}, comment=line)
        assert record_of(tagged.comments) == Record(), line


def test_the_sentences_can_be_reworded(one_path):
    cal, _, both = one_path
    reworded = both.copy()
    reworded.comments = header(["Uncorrected, and both ways round"], record_of(both.comments))
    assert np.array_equal(cal.apply(reworded).s, cal.apply(both).s)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: text[:-9],
        lambda text: text.replace('"format": 1', '"format": 2').replace('"raw": true', '"raw": 0'),
        lambda text: text.replace('"raw": true', '"raw": []'),
        lambda text: text.replace('{"format"', "[" * 100_000),
    ],
    ids=["cut short", "later format", "wrong type", "nested"],
)
def test_an_unreadable_record_gives_way_to_the_sentences(one_path, spoil):
    comments = one_path[2].comments
    assert spoil(comments) != comments
    assert (
        record_of(spoil(comments))
        == record_of(comments)
        == replace(record_of(comments), raw=True, both_ways=True)
    )


def test_joined_headers_forbid_what_either_does(one_path):
    cal, forward, both = one_path
    whole, half = cal.apply(both), cal.apply(forward, forward_only=True)

    def under(*networks):
        joined = whole.copy()
        joined.comments = "\n".join(each.comments for each in networks)
        return joined

    for other, code in ((both, "not-corrected"), (half, "forward-only")):
        with refused(code):
            vnacal.deembed(under(whole, other), delay_s=1e-12)
    with refused("corrected-before"):
        cal.apply(under(both, whole))


def test_each_array_is_turned_round_or_not_by_itself(one_path):
    cal, forward, both = one_path
    turned = forward.copy()
    turned.s = both.s[:, ::-1, ::-1]
    (block,) = Blocks.of(forward).blocks
    two = Blocks((replace(block, columns=block.columns | {"T": forward.s}),), forward.comments)
    correct = {"S": lambda raw: cal.apply(raw, turned=turned), "T": cal.apply}
    for first, second in ("ST", "TS"):
        with warned("forward-only"):
            done = two.map(correct[first], first).map(correct[second], second)
        np.testing.assert_allclose(done.network("S").s, cal.apply(both).s, atol=0.01)
        assert np.array_equal(done.network("T").s, cal.apply(forward, forward_only=True).s)
        vnacal.deembed(done, delay_s=1e-12, array="S")
        with refused("forward-only"):
            vnacal.deembed(done, delay_s=1e-12, array="T")


def test_a_removal_that_only_a_sentence_records_counts_for_its_array():
    record = Record(removals=(Removal("delay", ("1 ps",), "", "S"),), array="T")
    sentence = "De-embedded by vnacal in array T: removed a delay of 1 ps at each port"
    assert [each.array for each in record_of(header([sentence], record)).removed] == ["T"]
