# Section 4.1 of van Dyk et al. (2001), the quasar S5 0014+813, on a spectrum SIMULATED at the paper's estimates.
# As in the paper, the background is fixed, the priors are flat, and the line's place is known.
version: 1
seed: 1

datasets:
  sis0: {pha: ../testdata/quasar.pha, band: [0.5, 10], background: fixed}

models:
  quasar:
    components:
      abs:  {type: expabs, theta: {uniform: [0, 10]}}
      pl:   {type: powerlaw, index: {uniform: [-1, 6]}, norm: {loguniform: [1e-8, 1]}}  # flat in the log-linear coefficients
      line: {type: gaussian, energy: 1.45, sigma: 0.03, flux: {uniform: [0, 1e-3]}}

fits:
  quasar:
    datasets: [sis0]
    model: quasar
    sampler: {method: gibbs, chains: 3}
    derive:
      equivalent_width: {equivalent_width: line}
