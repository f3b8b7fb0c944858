"""What crosses a boundary: events, plan documents and files."""
