# The paper's open question: does the chain mix fast?
experiment: mixing
n: [4, 6, 8, 10, 12, 14, 25, 50, 100, 200, 400]
snr_db: 10:2:18
alpha: [optimal, 1]
exact_up_to: 14       # the spectral gap is computed up to this N,
exact_trials: 60      # on this many channels
trials: 200           # channels for the time to reach the sent vector's cost
iterations: 5000      # a chain that has not arrived by then is censored
seed: 1
