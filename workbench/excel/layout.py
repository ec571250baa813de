"""The sheets that the buttons use. Stored workbooks depend on these names and labels, so they never change."""

CONTROL, RESULTS, PROBLEMS, CHANGES = "Workbench", "Workbench results", "Workbench problems", "Workbench changes"
CONFIGURATION = "xlwings.conf"

# Labels in column A of the control sheet, with their values in column B.
REPORTS_FOLDER, INCLUDES_FOLDER, MODEL_ID = "Folder for reports", "Folder of included files", "Model ID"

# Each output sheet has a title, these rows of text, a blank row, and its headings. Rows count from 1.
FIRST_LINE, LINES = 2, 4
HEADINGS_ROW = FIRST_LINE + LINES + 1
