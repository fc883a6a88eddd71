# yaml-language-server: $schema=vnacal/kits/config.schema.json
#
# Settings for vnacal, read from the working folder or from --config FILE.
# Every key may be left out, and a flag comes before any of them.
# docs/reference/configuration.md explains them.
format: 1

# The analyzer: `sim` for the emulated 8510C, or an address such as GPIB0::16::INSTR.
resource: sim
# visa_library: "@ivi"      # the installed vendor VISA, in place of pyvisa-py
# timeout: 8 s              # the wait for a reply; sweeps get their own time
# ports: [3, 4]             # the test ports of a PNA or an R&S, if not 1 and 2

# A shipped kit (`vnacal kits` lists them), or a path relative to this file.
kit: iss-101-190
method: lrrm

# A source power above this is refused. Lower it to protect a delicate device; never leave it empty.
max_power: 10 dBm

# In place of start, stop and points, a sweep may have `segments: 1GHz:10GHz:10,10GHz:50GHz:81`.
sweep:
  # start: 45 MHz           # without these two, the band that the analyzer is set to
  # stop: 50 GHz
  points: 401
  # mode: step              # step, ramp, list or log
  # averages: 16
  # if_bandwidth: 1 kHz     # an 8510 has none
  # power: 0 dBm
  # attenuation: [10 dB, 10 dB]     # port 1, port 2

# The largest |S - S_expected| with which `vnacal verify` passes, unless the kit has its own.
verify:
  reflection: 0.03
  transmission: 0.05

# The largest drift that `vnacal monitor` accepts.
monitor:
  limit: 0.02
