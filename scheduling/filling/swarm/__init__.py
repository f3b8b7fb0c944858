"""The memetic particle swarm: particles are plans, cut into chains of heats and improved by annealing."""
