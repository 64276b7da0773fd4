"""From a source to a `Dataset`: download, read, match the samples, and choose the targets."""
