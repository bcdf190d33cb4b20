"""From any record (a row, a message, a query's result) to events. Nothing here does I/O."""
