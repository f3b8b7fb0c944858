"""From a changed state to a published plan."""
