# Soft detectors before a 5G LDPC decoder, at rate 3/4.
experiment: ber-vs-snr
n: 16
constellation: qam16
code: {name: ldpc, k: 768, n: 1024, interleaver: true}
snr_db: 14:0.25:19
iterations: 500       # sweeps of each chain; a quarter of the default for soft output
seed: 1
stop: {min_errors: 40, max_trials: 400, floor: 0.005}   # frames, of 16 code words each
detectors:
  - {name: ep, passes: [1, 3]}
  - {name: pic, passes: 3}
  - beam
  - {name: gibbs, label: Gibbs}
  - {name: tempering, label: Tempering}
