"""Which lot or heat serves an order: moves of ruin and recreate."""
