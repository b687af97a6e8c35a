"""Run the Python examples of a Markdown page."""

import re


def run_examples(path):
    """Run them from top to bottom, as a reader would, and return the names that they set."""
    names = {}
    for example in re.findall(r"```python\n(.*?)```", path.read_text("utf-8"), re.DOTALL):
        exec(example, names)
    return names
