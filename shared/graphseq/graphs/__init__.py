"""One sequence at a time: is it graphical, and which graphs have it?"""
