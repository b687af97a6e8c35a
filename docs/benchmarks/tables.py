import time


def timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return result, time.perf_counter() - start


def heading(title, *columns):
    print(f"\n{title}\n")
    row(*columns)
    print("|---" * len(columns) + "|")


def row(*cells):
    def text(cell):
        if not isinstance(cell, float):
            return str(cell)
        return f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"

    print("| " + " | ".join(map(text, cells)) + " |", flush=True)


def against(value, least=None, most=None):
    """The value, its target, and whether it is met."""
    met = value >= least if most is None else value <= most
    return value, f"≥ {least:g}" if most is None else f"≤ {most:g}", "yes" if met else "NO"
