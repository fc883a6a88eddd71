import pytest
import yaml

import vnacal
from support.kit_files import make_kit, write_kit
from vnacal.kits.wording import describe_standards


def test_the_shim_is_edited_in_one_place_even_in_a_copy_of_a_copy(cli, tmp_path):
    cli("kits", "--copy", "wr90", "--out", "first.yaml")
    cli("kits", "--copy", "first.yaml", "--out", "mine.yaml")
    path = tmp_path / "mine.yaml"
    text = path.read_text()
    assert text.count("9.703 mm") == text.count("6.55714 GHz") == text.count("marked &name") == 1
    path.write_text(text.replace("9.703 mm", "9.5 mm"))
    standards = vnacal.load_kit(path).standards
    assert standards["line"].length_m == standards["offset_short"].offset.length_m == 9.5e-3
    assert yaml.safe_load(path.read_text())["standards"]["line"]["length"] == "9.5 mm"


def test_only_what_the_file_shared_is_shared(cli, tmp_path):
    source = write_kit(
        tmp_path,
        "a: &a {type: line, delay: &t 1 ps, length: 1 mm}",
        "b: {<<: *a, length: 2 mm}",
        "c: {type: line, delay: &t 3 ps, length: 1 mm}",
        "d: {type: line, delay: *t}",
    )
    cli("kits", "--copy", source, "--out", "mine.yaml")
    path = tmp_path / "mine.yaml"
    assert vnacal.load_kit(path).fingerprint == vnacal.load_kit(source).fingerprint
    assert (path.read_text().count("1 ps"), path.read_text().count("1 mm")) == (1, 2)


@pytest.mark.parametrize(
    ("entry", "shown"),
    [
        ("type: load, l: -0.4 pH", "L -0.4 pH"),
        ("type: open, c: 0.5 fF", "C 0.5 fF"),
        ("type: line, delay: 0.5 ps, loss: 0.7 Gohm/s", "0.5 ps, 0.7 Gohm/s"),
        (
            "type: line, delay: 1 ps, loss: {db: 0.55, delay: 27 ps, at: 40 GHz}",
            "loss 0.55 dB per 27 ps at 40 GHz",
        ),
    ],
)
def test_values_are_shown_as_a_data_sheet_has_them(tmp_path, entry, shown):
    ((_, text),) = describe_standards(make_kit(tmp_path, f"x: {{{entry}}}"))
    assert text.endswith(shown)
