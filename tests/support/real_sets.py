"""Other people's measurements, each as a kit, raw standards and switch terms."""

import vnacal

ONE_PORTS = ("open", "short", "match")
MICROSTRIP_LINES = {"thru": "0_0", "line500": "0_5", "line4000": "4_0", "line8500": "8_5"}


def coax(real_data, kit="characterised"):
    folder = real_data / "coax-40g"
    files = {f"{name}@{p}": f"raw_{name}_p{p}" for name in ONE_PORTS for p in (1, 2)}
    raw = read(folder, files | {"thru": "raw_thru", "terms": "raw_switch_terms"})
    return vnacal.load_kit(folder / f"kit-{kit}.yaml"), raw, raw.pop("terms")


def microstrip(real_data, lines=("thru",)):
    folder = real_data / "microstrip-lrrm-mtrl"
    files = {name: f"srm_{name}" for name in ONE_PORTS}
    files |= {name: f"trl_line_{MICROSTRIP_LINES[name]}mm" for name in lines}
    return vnacal.load_kit(folder / "kit.yaml"), read(folder, files), None


def wafer(real_data):
    folder = real_data / "onwafer-150g"
    files = {f"line{um}": f"MPI_line_{um:04}u" for um in (450, 900, 1800, 3500)}
    files |= {"thru": "MPI_line_0200u", "short": "MPI_short", "terms": "VNA_switch_term"}
    raw = read(folder, files)
    return vnacal.load_kit(folder / "kit.yaml"), raw, raw.pop("terms")


def zva(real_data):
    folder = real_data / "zva-switch-terms"
    files = {name: name for name in ("line_2_5mm", "line_10_0mm", "line_50_0mm")}
    raw = read(folder, files | {"thru": "line_0_0mm", "short": "short_0_0mm"})
    terms = tuple(vnacal.read_network(folder / f"Gamma_{way}.s1p") for way in (21, 12))
    return vnacal.load_kit(folder / "kit.yaml"), raw, terms


def read(folder, files):
    return {name: vnacal.read_network(folder / f"{file}.s2p") for name, file in files.items()}
