"""`vqls reproduce`: the paper's figures, from study files to an HTML report."""
