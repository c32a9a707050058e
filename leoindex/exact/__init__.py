"""method="exact" for PPR and for hitting and commute times."""
