# Six SIMULATED epochs of a steady source, fitted in turn, and all together as a check.
version: 1
seed: 1

datasets:
  epoch:  # a list makes the datasets epoch.1 to epoch.6
    pha:
      - ../testdata/campaign/epoch1.pha
      - ../testdata/campaign/epoch2.pha
      - ../testdata/campaign/epoch3.pha
      - ../testdata/campaign/epoch4.pha
      - ../testdata/campaign/epoch5.pha
      - ../testdata/campaign/epoch6.pha
    band: [0.5, 8]

models:
  absorbed:
    components:
      abs: {type: tbabs, nH: {uniform: [0, 5]}}
      pl:  {type: powerlaw, index: {uniform: [-1, 6]}, norm: {loguniform: [1e-7, 1e-1]}}

fits:
  campaign: {sequence: [epoch], model: absorbed}
  joint:    {datasets: [epoch], model: absorbed}
