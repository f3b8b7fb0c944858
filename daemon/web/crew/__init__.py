"""The screens of the melt shop and the yard, and the reports that their crews send from them."""
