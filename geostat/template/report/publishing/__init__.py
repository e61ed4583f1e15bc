"""From the executed chapters to one document, and from that to HTML, PDF and Word."""
