"""PostgreSQL: the log, the state, the inbox and outbox, and who may write them."""
