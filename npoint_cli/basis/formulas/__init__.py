"""What a basis says that a contract pays: its tables, variables, decrements, accounts and payments."""
