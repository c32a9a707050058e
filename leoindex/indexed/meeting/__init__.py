"""Meeting points: what makes pairs right beyond the near lists."""
