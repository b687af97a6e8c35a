import os

os.environ["TQDM_DISABLE"] = "1"  # nbval compares stderr, where progress bars go
