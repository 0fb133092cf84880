format: faintfit-prior
version: 1
method: moments
from: first
parameters:
  - name: pl.norm
    unit: photons/cm2/s/keV
    amplitude: norm
    first: {kind: loguniform, a: 1e-07, b: 0.1, min: -.inf, max: .inf}
    matched: {kind: lognormal, a: -8.582984882393736, b: 0.12677909642470325, min: 1e-07, max: 0.1}
  - name: pl.index
    first: {kind: uniform, a: -1, b: 6, min: -.inf, max: .inf}
    matched: {kind: normal, a: 1.892924145122511, b: 0.16409922887268047, min: -1, max: 6}
observations:
  - fit: first
    dataset: a
    fingerprint: 82e4dc06fe247f21934d5f72
    channels: [[21, 341]]
