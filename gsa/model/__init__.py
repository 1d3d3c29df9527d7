"""From model text to checked equations, their derivatives and the next-generation matrix."""
