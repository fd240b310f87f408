"""Tables of named columns, in memory or in delimited text, whatever program wrote them."""
