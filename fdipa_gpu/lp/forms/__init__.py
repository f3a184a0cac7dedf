"""The forms into which an LP is rewritten before the iteration, and the way back from each."""
