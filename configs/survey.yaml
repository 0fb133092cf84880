# Twelve SIMULATED AGN, each with its own redshift and Galactic column from the catalogue.
version: 1
seed: 1
catalog: ../testdata/survey/catalog.csv
store: {draws: 100}  # for each chain; the summaries use them all

datasets:
  src:
    pha: ../testdata/survey/${id}.pha
    band: [0.5, 8]

models:
  agn:
    formula: gal * host * pl
    components:
      gal:  {type: tbabs, nH: $nh_gal}
      host: {type: tbabs, nH: {loguniform: [0.01, 100]}, redshift: $z}
      pl:   {type: powerlaw, index: {normal: [1.9, 0.2]}, norm: {loguniform: [1e-8, 1e-1]}, redshift: $z}

fits:
  agn:
    datasets: [src]
    model: agn
    derive:
      L_2_10: {luminosity: [2, 10]}  # in the rest frame, without either absorber
      hardness: {hardness: [[0.5, 2], [2, 8]]}
