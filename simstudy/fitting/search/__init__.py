"""The global search: which starts descend, for how long, and within which edges.

wave      Starts that set out together.
round     Some steps of theirs, after which only the best go on.
hop       A start that is made from a good point.
"""
