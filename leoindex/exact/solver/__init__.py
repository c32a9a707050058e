"""The certified linear solver behind exact PPR and exact times."""
