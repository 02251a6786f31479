experiment: convergence
n: 3
snr_db: 4
iterations: 3
trials: 64
detectors: [gibbs, "mine:redraw"]
