"""From an agency's file to a table of counts. Nothing here is public but `read_counts`.

The steps, in order: `source` (with `delimited`, `workbook` and `frames`) gives a grid of cells;
`layout` finds the table in it; `selection` and `long_form` keep and reshape rows; `bins`,
`totals` and `order` find the bins; `conversion` makes counts of them; `mixing` checks the rows.
"""
