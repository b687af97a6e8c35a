"""Teaching aids: the checkers of exercises, sliders, live pictures, and a counter of work."""
