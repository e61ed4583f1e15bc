"""What the report says of a study, and the book and the PDF made of its chapters."""
