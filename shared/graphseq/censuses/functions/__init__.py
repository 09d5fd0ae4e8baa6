"""A census that the engine cannot add up: it has a user's functions, or a ratio as an extreme.

The engine works out the text and lists what matches. `calling.py` applies a function to those
sequences, `gathering.py` adds them up in compiled code, and `kernel.py` puts the three together
for one length. `listed.py` goes through the lengths. Functions run only in this process.
"""
