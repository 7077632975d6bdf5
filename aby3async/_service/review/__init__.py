"""What an owner is told of a study: the parties' accounts joined, comparisons, and warnings."""
