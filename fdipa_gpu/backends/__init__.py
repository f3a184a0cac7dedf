"""Where the iterate lives, and how its Newton systems are solved."""
