# Section 4.2 of van Dyk et al. (2001), the corona of alpha TrA, on SIMULATED data.
# The SIS spectrum is fitted first, and its posterior becomes the prior for the GIS spectrum.
version: 1
seed: 1

datasets:
  sis0: {pha: ../testdata/corona_sis.pha, band: [2.5, 7.5], background: powerlaw}
  gis:  {pha: ../testdata/corona_gis.pha, band: [2.5, 7.5], background: powerlaw}

models:
  corona:  # the paper's first-step priors, in its count units
    components:
      cont:
        type: exponential
        norm: {lognormal: [-9.21, 5.58]}
        inv_kT: {normal: [0.95, 2.5], min: 0}
      l262: &line {type: gaussian, energy: 2.62, sigma: 0, flux: {gamma: [0.11, 0.0033], unit: counts}}
      l288: {<<: *line, energy: 2.88}
      l313: {<<: *line, energy: 3.13}
      l332: {<<: *line, energy: 3.32}
      l368: {<<: *line, energy: 3.68}
      l390: {<<: *line, energy: 3.90}
      l410: {<<: *line, energy: 4.10}
      l458: {<<: *line, energy: 4.58}
      l668: {<<: *line, energy: 6.68}
      l697: {<<: *line, energy: 6.97}

fits:
  sis0:
    datasets: [sis0]
    model: corona
    derive: &derived
      kT: {temperature: cont}
      T: {temperature: cont, unit: K}
      lambda: {line_counts: all}
      Omega: {line_share: all}
      Fe_H: {metallicity: ../testdata/illustrative_ratio.csv}  # a made-up table: bring your own
  gis:
    datasets: [gis]
    model: corona
    prior: {from: sis0, method: moments, inflate: 2}  # the paper's way; the default, density, keeps correlations
    derive: *derived
