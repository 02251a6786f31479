# Figure 2: the roots α+ and α− of equation (19) against SNR, for N = 50.
# There is no root below SNR = 2 ln N = 8.93 dB.
experiment: alpha
n: 50
snr_db: 4:0.05:20     # start:step:stop
# zeta: 0.5           # E{π} ≥ N^−zeta; the paper's 1 / ln N if not given
