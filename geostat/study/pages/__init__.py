"""What chapters show: sentences, tables and figures made from results. A user's text stays text in all of them."""
