# Which temperature should I use? 10x10, below the threshold SNR of 6.63 dB and above it.
experiment: ber-vs-alpha
n: 10
snr_db: [4, 6, 10, 14]
iterations: [10, 30, 100]   # a curve for each budget
# alpha: [1:0.5:6, optimal, exact]   # by default α+, α exact and a grid around them
seed: 1
stop: {rel_error: 0.05, min_trials: 5e4, max_trials: 4e5}
detectors: [ml, gibbs]
