# The paper's threshold, SNR = 2 ln N, as N grows: who keeps up with the one-flip bound?
experiment: sweep
vary: {n: [10, 25, 50, 100, 200, 400, 800, 1600]}
snr_ln_n: 2
metric: ver
limits: true
iterations: 200
seed: 1
trials: 512
detectors: [gibbs, las, amp, box]
