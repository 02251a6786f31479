# Every sampler against its cost, at 64x64 16-QAM.
# Their settings are the best that benchmarks/tune_samplers.py finds on other vectors.
# Draw it with: mimo-gibbs plot figures/samplers-64x64-qam16.json --x time, or --x macs
experiment: ber-vs-snr
n: 64
constellation: qam16
snr_db: 18
stop: {rel_error: 0.15, max_trials: 3072}
detectors:
  - {name: ep, iterations: [5, 10, 30], label: EP}
  - {name: beam, width: [16, 256, 4096], label: Beam}
  - {name: ml, max_nodes: 1e6, label: "ML, 1e6 nodes"}
  - {name: gibbs, start: ep, alpha: 1.6, iterations: [300, 1200, 5000, 20000], label: Gibbs}
  - {name: tempering, start: ep, iterations: [75, 300, 1200, 5000], label: Tempering}
  - {name: mixed-gibbs, start: ep, mixing: 0.4, iterations: [300, 1200, 5000, 20000], label: Mixed Gibbs}
  - {name: mhgd, iterations: [16, 64, 256], label: MHGD}
  - {name: nag-mcmc, iterations: [10, 40, 160], label: NAG-MCMC}
  - {name: klein, iterations: [8, 64, 512], label: Klein}
  - {name: langevin, restarts: 16, stages: 12, steps: [4, 16, 64], label: Langevin}
