"""The statements of the paper, each judged against what a study computed."""
