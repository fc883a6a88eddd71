# yaml-language-server: $schema=../vnacal/kits/kit.schema.json
#
# No electrical value of this substrate was found, so prefer lrrm-auto or mtrl, which measure
# the line. The open, short and load lie at the centre of L0, which is named `thru` here.
format: 1
name: J microTechnology CM05
source: >-
  Line lengths from Pulido Gaytán's thesis (CICESE, 2012), table 2; the plane of the open, short
  and load from its section 5.3. The maker's data sheet was not read.
z0: 50 ohm
standards:
  thru:
    type: line
    length: 1178 um
    eps_eff: &eps_eff 6.6
    estimated: &line_estimates
      eps_eff: that of a 50 ohm microstrip on alumina, which this is believed to be
      loss: no figure was found, so it is taken as zero
    prompt: Land both probes on L0, the shortest line.
  open:
    type: open
    offset: &half_of_L0 {length: 589 um, eps_eff: *eps_eff}
    estimated:
      offset: &why_offset half of L0, with its estimated eps_eff and no loss
      c: no figure was found, so it is taken as zero
    prompt: Land the probes on the opens.
  short:
    type: short
    offset: *half_of_L0
    estimated:
      offset: *why_offset
      l: no figure was found, so it is taken as zero
    prompt: Land the probes on the shorts.
  match:
    type: load
    r: 50 ohm
    offset: *half_of_L0
    estimated:
      offset: *why_offset
      l: taken as zero; LRRM measures it, and the thesis found 37 pH
    prompt: Land the probes on the 50 ohm loads.
  L1:
    type: line
    length: 1788 um
    eps_eff: *eps_eff
    estimated: *line_estimates
    prompt: Land both probes on line L1.
  L2:
    type: line
    length: 2410 um
    eps_eff: *eps_eff
    estimated: *line_estimates
    prompt: Land both probes on line L2.
  L3:
    type: line
    length: 3008 um
    eps_eff: *eps_eff
    estimated: *line_estimates
    prompt: Land both probes on line L3.
  L4:
    type: line
    length: 4879 um
    eps_eff: *eps_eff
    estimated: *line_estimates
    prompt: Land both probes on line L4.
