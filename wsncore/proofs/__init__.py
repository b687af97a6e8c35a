"""Lower bounds on the variance, and branch and bound. None of this is in the paper.

A lower bound on the variance is an upper bound on the information, and these files work with the
latter. Read them in this order:

=================== ==========================================================================
`bounds`            `lower_bound`, which chooses among the next two
`relaxation`        tangent planes that lie above the information, for one parameter
`vector_bounds`     bounds for several parameters
`certify`           `certify`, which shares out the time between the next two searches
`dolls`             Russian-doll search, over quantized phases
`branching`         branch and bound over the direction of the combiner
`boxes`             the cells that it splits
`cells`             an upper bound on the information over each cell
=================== ==========================================================================
"""
