"""What chapters show, and the book and the PDF made of them. A user's text stays text in all of it."""
