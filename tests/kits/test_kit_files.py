"""Kit files as people type and save them."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.kit_files import make_kit, write_kit
from vnacal.errors import InputError
from vnacal.kits import loading
from vnacal.kits.fields import Limits
from vnacal.kits.loading import find_kit, load_kit
from vnacal.kits.standards import Line, Load, Open, Short

CLEAN = """\
name: Sonda µ
standards:
  thru:
    type: line
    delay: 1.5 ps
    length: 200 µm
  open: {type: open, c: -9.7 fF, offset: {delay: 0.5 ps, z0: 50.5 ohm}}
  short: {type: short, l: [4.8e-12, 1e-24]}
  match: {type: load, r: 50 ohm}
"""
STANDARDS = {
    "thru": Line(1.5e-12, 50, 200e-6),
    "open": Open((-9.7e-15, 0, 0, 0), Line(0.5e-12, 50.5)),
    "short": Short((4.8e-12, 1e-24, 0, 0)),
    "match": Load(50),
}


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_any_encoding_and_line_end(tmp_path, encoding, end):
    (tmp_path / "kit.YML").write_bytes((CLEAN.replace("\n", end) + "\x1a").encode(encoding))
    kit = load_kit(tmp_path / "kit.YML")
    assert (kit.name, kit.standards) == ("Sonda µ", STANDARDS)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        (".5 ", ",5 "),  # also inside { }, where YAML splits at the comma
        ("1.5 ps", "15e-13"),
        ("1.5 ps", "“1.5 pS”"),
        ("50 ohm", "050"),  # octal to YAML
        ("ohm", "Ω"),
        (", r: 50 ohm", ""),
        ("1e-24", "0.001 pH/GHz"),
        ("type: line", "type: Line"),
        (": ", ":\t"),
        ("  ", "\t"),
        ("standards:", "source:\nstandards:"),
        ("\n", "\t\n\t\n"),
        (" ", "\u00a0"),
        ("name:", "---\nname:"),
        ("{type: load, r: 50 ohm}", "{<<: {type: load, r: 75}, r: 50}\n---"),
    ],
)
def test_as_typed_by_hand(tmp_path, clean, typed):
    (tmp_path / "kit.yaml").write_text(CLEAN.replace(clean, typed), encoding="utf-8")
    assert load_kit(tmp_path / "kit.yaml").standards == STANDARDS


def test_names_stay_text(tmp_path):
    kit = make_kit(tmp_path, "no: {type: open}", "0450: {type: short}", top="name: 85052e3")
    assert (kit.name, list(kit.standards)) == ("85052e3", ["no", "0450"])


@pytest.mark.parametrize(
    ("standard", "message"),
    [
        ("{type: line, dealy: 1 ps}", "x.dealy: unknown key 'dealy'; the nearest is 'delay'"),
        ("{type: open, offset: {dely: 1 ps}}", "x.offset.dely: unknown key 'dely'; the nearest"),
        ("{type: open, C: 1 fF}", "the nearest is 'c'"),
        ("{type: short, L0: 1 pH}", "the nearest is 'l'"),
        ("{type: open, l: 1 pH}", "unknown key 'l'"),
        ("{type: line, delay:1 ps}", "a colon needs a space"),
        ("{type: open, prompt: Lift, then wait}", "put quotes round text"),
        ("{type: thru}", "x.type: unknown type 'thru'; the nearest is 'line'"),
        ("{Type: open}", "unknown key 'Type'"),
        ("{c: 1 fF}", "'type' is missing"),
        ("open", "expected 'key: value' pairs"),
        ("{type: open, c: }", "x.c: has no value"),
        ("{type: open, c: 1 fF, c: 2 fF}", "duplicate key 'c'"),
        ("{type: line, delay: 1}", "x.delay: a bare 1 means 1 s; did you mean '1 ps'?"),
        ("{type: open, c: 49.433}", "did you mean '49.433 fF'?"),
        ("{type: short, l: 4.8}", "did you mean '4.8 pH'?"),
        ("{type: line, length: 1.178, eps_eff: 6}", "'1.178 um' or '1.178 mm'"),
        ("{type: line, delay: 1 ps, loss: 2.3}", "x.loss: a bare 2.3 means 2.3 ohm/s"),
        ("{type: line, delay: 1 ps, loss: 0.1 dB}", "a loss in dB is written {db:"),
        ("{type: line, delay: 1 ps, loss: {db: 1, delay: 1 ps, at: 40}}", "x.loss.at: a bare 40"),
        ("{type: line, delay: 1 ps, loss: {db: 1, at: 4 GHz}}", "x.loss: the key 'delay' is miss"),
        ("{type: line, delay: 1e-12 ps}", "the usual unit is ps"),
        ("{type: line, delay: 29,243 ps}", "write 29.243 or 29243"),
        ("{type: line, delay: 1:30}", "not a value in s"),
        ("{type: line, delay: .nan}", "not a value in s"),
        ("{type: open, c: [49 fF, -310.13]}", "followed by e-27"),
        ("{type: open, c: [0,5e-15]}", "coefficient 1"),
        ("{type: open, c: [0, 0, 0, 0, 0]}", "one to four coefficients"),
        ("{type: open, c: 5 pH}", "not a value in F"),
        ("{type: line, delay: -1 ps}", "cannot be negative"),
        ("{type: load, r: -50}", "cannot be negative"),
        ("{type: load, r: 0}", "outside"),
        ("{type: line, length: 1 mm, eps_eff: 0.5}", "outside"),
        ("{type: line}", "needs 'delay', 'length' or 'data'"),
        ("{type: line, length: 1 mm}", "needs 'eps_eff'"),
        ("{type: line, propagation: g.csv}", "needs 'length'"),
        ("{type: open, offset: {loss: 2 Gohm/s}}", "x.offset: needs 'delay' or 'length'"),
        ("{type: line, delay: 1 ps, length: 1 mm, eps_eff: 5}", "cannot be given with 'delay'"),
        ("{type: line, data: a.s2p, delay: 1 ps}", "x.delay: cannot be given with 'data'"),
        ("{type: load, data: a.s1p, offset: {delay: 1 ps}}", "x.offset: cannot be given with"),
        (r'{type: line, data: "data\thru.s2p"}', "write the path with /"),
        (r'{type: line, data: "C:\Users\a.s2p"}', "write a Windows path with /"),
        ("{type: open, estimated: {cc: why}}", "x.estimated.cc: unknown key"),
        ("{type: open, verify: {reflection: -30 dB}}", "x.verify.reflection: '-30 dB' is not"),
        ("{type: open", "not valid YAML"),
        ("!!python/object/apply:os.getcwd []", "tag"),
        ("&a [*a]", "*a does not refer to"),
        pytest.param("[" * 5000, "nested more than", id="deep"),
    ],
)
def test_a_fault_names_file_line_key_and_cause(tmp_path, standard, message):
    with pytest.raises(InputError, match=r"kit\.yaml, line 3: .*" + re.escape(message)):
        make_kit(tmp_path, f"x: {standard}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the key 'standards' is missing"),
        ("- a", "key: value"),
        ("standards: {}", "1 to 500 standards"),
        ("standards:\n- {type: open}", "line 1: standards: expected 'name: value'"),
        ("format: 2\nnovelty: 1", "needs a newer vnacal"),
        ("standards:\n  open:\n\ttype: open", "line 3: .*indent with spaces"),
        ("standards:\n  a@1: {type: open}", "line 2: .*a name has"),
        ("standards:\n  a: {type: open}\n  a: {type: open}", "line 3: duplicate key 'a'.*line 2"),
        ("standards:\n  match: {type: load}\n  r25: {type: load}", "line 3: .*needs 'r'"),
        (CLEAN.replace("delay: 1.5 ps", "delay: 1.5"), "line 5: standards.thru.delay"),
        (CLEAN + "---\n" + CLEAN, "line 10: a second document"),
        (r'name: "\U00110000"', "not valid YAML"),
        (r'name: "\U99999999"', "not valid YAML"),
        ("name: a\x07", "line 1: a control character"),
        pytest.param("# " + "x" * 300_000, "larger than the limit", id="large"),
    ],
)
def test_faults_of_the_whole_file(tmp_path, text, message):
    (tmp_path / "kit.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=rf"kit\.yaml.*{message}"):
        load_kit(tmp_path / "kit.yaml")


@pytest.mark.parametrize("level", ["[{0}, {0}, {0}]", "{{<<: [{0}, {0}, {0}]}}"])
def test_aliases_cannot_explode(tmp_path, level):
    levels = [f"a{n + 1}: &a{n + 1} " + level.format(f"*a{n}") for n in range(40)]
    with pytest.raises(InputError, match="aliases expanded"):
        make_kit(tmp_path, "a0: &a0 {x: 1}", *levels)


def test_doubts_become_caveats(tmp_path):
    kit = make_kit(
        tmp_path,
        "thru: {type: line}",
        "open: {type: short, estimated: &why {offset: a guess}}",
        "short: {type: short, estimated: *why, unconfirmed: {l: from memory.}}",
    )
    assert kit.caveats == [
        "thru: no delay is given, so it is taken as flush",
        "open, short: offset is estimated (a guess)",
        "open: its type is short, despite its name",
        "short: l is unconfirmed (from memory)",
    ]
    assert kit.caveats_of(["thru"]) == kit.caveats[:1]
    assert [(each.code, each.standards) for each in kit.findings_of(kit.standards)] == [
        ("kit-line-without-delay", ("thru",)),
        ("kit-value-estimated", ("open", "short")),
        ("kit-type-doubtful", ("open",)),
        ("kit-value-unconfirmed", ("short",)),
    ]


def test_each_limit_is_the_standards_else_the_kits_else_the_default(tmp_path):
    standards = "a: {type: open, verify: {reflection: 0.01}}", "b: {type: open}"
    default = Limits(reflection=0.3, transmission=0.4)
    kit = make_kit(tmp_path, *standards)
    assert kit.limits("b") is None
    assert kit.limits("a", default=default) == Limits(reflection=0.01, transmission=0.4)
    kit = make_kit(tmp_path, *standards, top="verify: {reflection: 0.1, transmission: 0.2}")
    assert kit.limits("a", default=default) == Limits(reflection=0.01, transmission=0.2)
    assert kit.limits("b") == kit.limits(None) == Limits(reflection=0.1, transmission=0.2)


def test_unknown_kits_and_standards_get_the_nearest_name():
    with pytest.raises(InputError, match="did you mean 'iss-101-190'"):
        load_kit("iss101190")
    with pytest.raises(InputError, match="unknown standard 'shrot'; the nearest is 'short'"):
        load_kit("ideal").evaluate("shrot", [1e9])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("kits")


@given(
    st.integers(1, 99_999),
    st.sampled_from(".,"),
    st.sampled_from(["ps", " ps", " pS", "e-12", "E-12 s"]),
    st.sampled_from(["{{type: line, delay: {}}}", "\n    delay: {}\n    type: line"]),
)
def test_any_delay_in_any_spelling(folder, hundredths, point, unit, layout):
    typed = f"{hundredths // 100}{point}{hundredths % 100:02}{unit}"
    kit = load_kit(write_kit(folder, "thru: " + layout.format(typed)))
    assert kit.standards["thru"].delay_s == float(f"{hundredths}e-14")


PIECES = [*":,{}[]&*!#-?|>'\"\\\t\n 019e", "<<: ", "null", "\\ud800", "\\U99999999", "%YAML 9.9\n"]


@given(
    st.sampled_from(["cm05", "85052c", "iss-101-190"]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(PIECES)), max_size=3),
)
def test_a_mangled_kit_works_or_is_refused_by_name(folder, name, edits):
    text = find_kit(name).read_text(encoding="utf-8")
    for share, cut, piece in edits:
        place = int(share * len(text))
        text = text[:place] + piece + text[place + cut :]
    (folder / "kit.yaml").write_text(text, encoding="utf-8")
    try:
        kit = load_kit(folder / "kit.yaml")
    except InputError as error:
        assert "kit.yaml" in str(error)
    else:
        assert kit.from_record(*kit.to_record()).standards == kit.standards


def test_a_shipped_kit_that_is_edited_is_read_again(tmp_path, monkeypatch):
    monkeypatch.setattr(loading, "_SHIPPED", tmp_path)
    for name in ("Sonda A", "Sonda B"):
        (tmp_path / "ours.yaml").write_text(CLEAN.replace("Sonda µ", name), encoding="utf-8")
        assert load_kit("ours").name == name
