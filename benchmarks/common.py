import numpy as np


def table(title, header, rows):
    texts = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = np.max([[len(cell) for cell in row] for row in texts], axis=0)
    print(f"\n{title}")
    for row in texts:
        print("  " + "  ".join(map(str.ljust, row, widths)).rstrip(), flush=True)
