"""Tables as spreadsheets save them: delimiters, encodings and the formats of numbers."""
