"""Why a plan is as it is, and what a change would cost. Every reason is a fact that can be checked on the plan."""
