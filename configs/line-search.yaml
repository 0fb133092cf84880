# Is there a line anywhere from 1 to 7 keV? Two answers, on a SIMULATED quasar with a weak one at 1.45 keV:
# a Bayes factor, and a likelihood ratio calibrated by simulation.
version: 1
seed: 1

datasets:
  sis0: {pha: ../testdata/quasar.pha, band: [0.5, 10]}

models:
  plain:
    components:
      abs: &abs {type: expabs, theta: {uniform: [0, 10]}}
      pl:  &pl  {type: powerlaw, index: {uniform: [-1, 6]}, norm: {loguniform: [1e-8, 1]}}
  with-line:
    formula: abs * (pl + line)
    components:
      abs:  *abs
      pl:   *pl
      line: {type: gaussian, energy: {uniform: [1, 7]}, sigma: 0.03, flux: {gamma: [1, 5e4]}}

fits:
  plain: {datasets: [sis0], model: plain}
  with-line:
    datasets: [sis0]
    model: with-line
    line_test: {line: line, simulations: 199}

compare: [plain, with-line]
