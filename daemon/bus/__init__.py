"""What the intake and the outbox both need of Kafka."""
