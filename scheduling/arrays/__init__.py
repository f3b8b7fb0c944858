"""A plan as the arrays that its moves read and change: orders, their lots and heats, and the melt shop."""
