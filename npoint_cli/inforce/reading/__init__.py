"""From an open file to checked policies. Nothing past this package sees a file's columns or its layout."""
