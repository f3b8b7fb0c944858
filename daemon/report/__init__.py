"""Figures and plots of what a plant has cast, whether it was simulated or real."""
