# The paper's open question, along its own threshold: how many iterations does Gibbs at α+ need to
# reach the sent vector's cost as N grows?
experiment: mixing
n: [25, 50, 100, 200, 400, 800, 1600]
snr_ln_n: [2, 3]
alpha: optimal
start: [random, lmmse]
exact_up_to: 0        # no spectral gaps
trials: 1000
iterations: 1000      # a chain that has not arrived by then is censored
seed: 1
