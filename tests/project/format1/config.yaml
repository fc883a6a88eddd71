format: 1
resource: sim
visa_library: "@py"
kit: kit.yaml
method: solt
max_power: 3 dBm
sweep:
  start: 4 GHz
  stop: 40 GHz
  points: 10
  mode: step
  averages: 4
  power: -2 dBm
  attenuation: [10 dB, 0 dB]
verify: {reflection: 0.04, transmission: 0.06}
monitor: {limit: 0.015}
