# Table I: multiply-accumulates per vector for a BER comparable with ML's.
experiment: complexity
n: [10, 50]
snr_db: [6, 10, 14]
iterations: 400       # the most that a sampler may take
ber_ratio: 1.05       # "comparable" is BER ≤ ber_ratio × ML's + ber_slack, on the same vectors
ber_slack: 1e-5
seed: 1
stop: {rel_error: 0.02, max_trials: 2e5}   # for ML; the others see the same vectors
detectors:
  - gibbs
  # The textbook sphere decoder takes up to seconds a vector at 50x50, so it gets fewer.
  - {name: sphere, max_trials: 200, max_nodes: 1e9, label: Sphere}
  # The paper's shortcut. Its cost includes the Gibbs run that it compares the sent vector with.
  - {name: sphere, radius: genie, iterations: 10, max_trials: 200, max_nodes: 1e9, label: "Sphere, genie radius"}
  - ml
