"""Each kind of table file, as a header and blocks of rows: text, workbook, Parquet and Prophet."""
