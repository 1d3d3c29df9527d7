"""From a `Result` to words, figures and a page."""
