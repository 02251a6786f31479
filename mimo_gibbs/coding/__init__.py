"""The 5G NR LDPC code: its keys, its graph, and its decoders."""
