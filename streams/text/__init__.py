"""What people and programs read: the words, the tables for a terminal and the JSON result."""
