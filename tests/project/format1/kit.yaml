format: 1
name: Format 1 sample
source: made up, to use every kind of definition
z0: 50 ohm
verify: {reflection: 0.02}
standards:
  thru:
    type: line
    length: 130 um
    propagation: gamma.csv
    prompt: Land on the thru.
  line: {type: line, length: 1 mm, propagation: gamma.csv}
  coax: {type: line, delay: 30 ps, z0: 52 ohm, loss: 2.3 Gohm/s, verify: {transmission: 0.01}}
  sized: {type: line, length: 2 mm, eps_eff: 4}
  lossy: {type: line, delay: 27 ps, loss: {db: 0.55, delay: 27 ps, at: 40 GHz}}
  open:
    type: open
    c: [10e-15, -310e-27, 23e-36, -0.16e-45]
    offset: {delay: 0.5 ps}
    estimated: {offset: half of the thru}
  short: {type: short, data: short.s1p}
  match: {type: load, r: 49 ohm, l: 12 pH, c: 0 fF, unconfirmed: {l: a guess}}
