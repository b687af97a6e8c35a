"""Sweeps, plots and the ledger."""
