"""What the notebooks and the `wsncore` command need beside the algorithms of `wsncore`.

=============== ==========================================================================
`experiments`   random scenarios, Monte Carlo sweeps, figures, and the ledger of claims
`paper`         the experiments of the paper's figures, which a new method can join
`files`         readers for channels, positions, links and noise; saved gains
`batch`         runs notebooks with papermill, and keeps a folder of results
`cli`           the `wsncore` command
=============== ==========================================================================
"""
