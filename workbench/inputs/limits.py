"""How much a model may hold. Each limit is far above real use, and low enough to refuse within modest memory."""

MEGABYTE = 1_000_000
LARGEST_FILE = 500 * MEGABYTE
LARGEST_UNPACKED = 600 * MEGABYTE
MOST_ROWS = 5_000_000
MOST_COLUMNS = 1000
MOST_CELLS = 20_000_000  # of a workbook's sheet, in the rectangle from A1 to its last value
MOST_CSV_CELLS = 60_000_000
MOST_ASSUMPTION_ROWS = 100_000  # on any sheet but Policies
DEEPEST_INCLUDE = 10


class Refused(Exception):
    """A file that will not be read. Rows and columns count from 1."""

    def __init__(self, found: str, advice: str, sheet: str = "", row: int = 0, column: int = 0) -> None:
        super().__init__(found)
        self.found, self.advice, self.place = found, advice, (sheet, row, column)


def check_extent(sheet: str, rows: int, columns: int, most_cells: int = MOST_CELLS) -> None:
    """`rows` and `columns` reach to the last value. Formatting does not count."""
    if rows > MOST_ROWS or columns > MOST_COLUMNS or rows * columns > most_cells:
        found = (
            f"The values extend to row {rows:,} and column {columns:,}. The limits are {MOST_ROWS:,} rows, "
            f"{MOST_COLUMNS:,} columns and {most_cells:,} cells."
        )
        advice = "Clear any stray cell far from the table, or put the policies in a CSV."
        raise Refused(found, advice, sheet, rows, columns)
