# Every sampler against its cost, on correlated antennas.
# Their settings are the best that benchmarks/tune_samplers.py finds on other vectors.
# Draw it with: mimo-gibbs plot figures/samplers-correlated.json --x time, or --x macs
experiment: ber-vs-snr
rx: 24
tx: 16
constellation: qam16
channel: {name: kronecker, rx_correlation: 0.7, tx_correlation: 0.7}
snr_db: 20
trials: 3000
detectors:
  - {name: ep, iterations: [5, 10, 30], label: EP}
  - {name: beam, width: [4, 16, 64, 256], label: Beam}
  - {name: ml}
  - {name: gibbs, start: ep, alpha: 2.5, iterations: [120, 500, 2000, 8000], label: Gibbs}
  - {name: tempering, start: ep, iterations: [30, 120, 500, 2000], label: Tempering}
  - {name: mixed-gibbs, start: ep, mixing: 0.1, iterations: [120, 500, 2000, 8000], label: Mixed Gibbs}
  - {name: mhgd, iterations: [8, 32, 128, 400], label: MHGD}
  - {name: nag-mcmc, iterations: [4, 16, 64, 200], label: NAG-MCMC}
  - {name: klein, iterations: [2, 8, 32, 128], label: Klein}
  - {name: langevin, restarts: 16, stages: 12, steps: [3, 10, 40], label: Langevin}
