"""The paper's open question: how fast does the chain mix?"""
