"""The record of a folder of results: its manifest, ledger and index, and what a run tells them."""
