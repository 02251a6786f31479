# Figure 1: the roots α+ and α− of equation (19) against SNR, for N = 10.
# There is no root below SNR = 2 ln N = 6.63 dB.
experiment: alpha
n: 10
snr_db: 4:0.05:20     # start:step:stop
# zeta: 0.5           # E{π} ≥ N^−zeta; the paper's 1 / ln N if not given
