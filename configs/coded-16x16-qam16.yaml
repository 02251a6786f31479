# Soft detectors before a 5G LDPC decoder, at rate 3/4.
experiment: ber-vs-snr
n: 16
constellation: qam16
code: {name: ldpc, k: 768, n: 1024, interleaver: true}
snr_db: 14:0.125:18.5   # fine, because the curves fall steeply
iterations: 500       # iterations of each chain; a quarter of tempering's default for soft output
seed: 1
stop: {min_errors: 30, max_trials: 2000, floor: 0.035}   # frames, of 16 code words each
detectors:
  - ep
  - {name: gibbs, label: Gibbs}
  - {name: tempering, label: Tempering}
  - beam
  # Each clip and feedback is the best that we found for its detector, on the frames of seed 2.
  # Of the samplers that list candidates, Klein's is the best in the time that beam takes.
  - {name: klein, iterations: 32, llr_clip: 8, label: "Klein, clip 8"}
  - {name: klein, iterations: 32, passes: 3, llr_clip: 3.5, label: "Klein, 3 passes, clip 3.5"}
  - {name: pic, iterations: 4, passes: 3, llr_clip: 3.5, label: "MMSE-PIC, 3 passes, clip 3.5"}
  - {name: ep, passes: 3, llr_clip: 3.5, label: "EP, 3 passes, clip 3.5"}
  - {name: beam, passes: 3, llr_clip: 4, label: "Beam, 3 passes, clip 4"}
  - {name: tempering, passes: 3, llr_clip: 5, label: "Tempering, 3 passes, clip 5"}
  # MMSE-PIC as it is usually run. On this fully loaded link the tuned one above does better.
  - {name: pic, passes: 3, feedback: posterior, label: "MMSE-PIC, 3 passes, posterior"}
