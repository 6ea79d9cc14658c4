"""Variables and goals become one cost; search, polish, verify and bound it."""
