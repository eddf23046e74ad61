"""Text for people: tables, digits, notices, and hiding credentials."""
