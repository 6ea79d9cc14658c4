"""With the elements in place, low sidelobes and high gain are convex in the weights."""
