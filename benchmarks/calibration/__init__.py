"""Error rates by simulation: the studies, and the pages that report them."""
