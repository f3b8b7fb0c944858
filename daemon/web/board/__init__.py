"""The pages that show the plan: their routes, their drawings, and the board as one file."""
