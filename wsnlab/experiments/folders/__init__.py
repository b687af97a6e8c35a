"""A folder of results, whose manifest, ledger and index describe its files, whoever wrote them."""
