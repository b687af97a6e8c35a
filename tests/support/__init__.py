"""What the tests share: independent references, scratch notebooks and a browser."""
