# Past the paper's size: 100x100, with exact ML.
experiment: ber-vs-snr
n: 100
snr_db: 10:1:13
iterations: 1000
seed: 1
stop: {min_errors: 200, max_trials: 2e4}
detectors:
  - lmmse
  - {name: ml, max_nodes: 1e10, label: ML}
  - gibbs
