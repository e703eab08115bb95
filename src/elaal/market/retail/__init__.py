"""A seeded online shop with ads paid by the click, whose true means are known.

Its structure and all of its figures are assumed. None was measured.
"""
